// Sums over curved bodies, each with its own place, axes and magnetization M. They always run in float64.
//
// ellipsoid.h and revolution.h give a body's unit potentials g and its tensor N, from which
//
//   scalar potential = g . M,    vector potential / mu0 = M x g,    H = -N M.
//
// As for flat faces, the sums give +N M and its gradient, and Python negates M to get H.
//
// Table: a head; then a Curved row for each body, which for a body of revolution is followed by its Side rows.
// Twin: backends/reference/curved.py.

// Mirrors layouts.CURVED.
template <class S> struct Curved {
    S sides;    // how many Side rows follow; none for an ellipsoid
    S upright;  // as in Profile
    Vec3<S> centre, axes[3];
    Vec3<S> half;  // an ellipsoid's semi-axes
    Vec3<S> M;
    S unit;  // the body's unit of length, in which `half`, the sides and the next two are measured
    S surface_tol, edge_floor;
    S constant;  // see CurvedAmplitude
};
constexpr int CURVED_ROW = 24;

template <class T, class S> FORMULA auto to_body_axes(const Curved<S>& body, const Vec3<T>& v) {
    return Vec3<T>{dot(body.axes[0], v), dot(body.axes[1], v), dot(body.axes[2], v)};
}
template <class T, class S> FORMULA Vec3<T> from_body_axes(const Curved<S>& body, const Vec3<T>& v) {
    Vec3<T> result = scaled(body.axes[0], v.x);
    add_scaled(result, v.y, body.axes[1]);
    add_scaled(result, v.z, body.axes[2]);
    return result;
}

// Calls visit(body, profile) for each body. An ellipsoid's profile has no sides.
template <class Visit> FORMULA void each_curved(const Table<double>& table, Visit visit) {
    for (int row = table.first; row < table.last;) {
        const auto& body = table.template at<Curved>(row);
        const auto* sides = reinterpret_cast<const Side*>(&body + 1);
        visit(body, Profile{sides, int(body.sides), body.upright > 0, body.surface_tol, body.edge_floor});
        row += CURVED_ROW + SIDE_ROW * int(body.sides);
    }
}

// These are the quantities of backends/formulas.py.
enum Quantity { TENSOR, UNIT_POTENTIALS, SCALAR_POTENTIAL, BOTH_POTENTIALS, H_FIELD, H_GRADIENT };

// The table's head is a FieldHead.
template <Quantity quantity> struct CurvedField {
    static constexpr int width = quantity == SCALAR_POTENTIAL                         ? 1
                                 : quantity == BOTH_POTENTIALS                        ? 4
                                 : quantity == UNIT_POTENTIALS || quantity == H_FIELD ? 3
                                                                                      : 6;

    template <class T> FORMULA static void add(const Table<double>& table, const Vec3<T>& point, T* sum) {
        const auto is_near = !is_far(table, point);
        if (!any(is_near)) return;
        each_curved(table, [&](const Curved<double>& body, const Profile& profile) {
            // Along the body's axes: g, and a symmetric tensor, which is N or the gradient of N M.
            const Vec3<T> x = scaled(to_body_axes(body, point - body.centre), 1 / body.unit);
            const Vec3<double> M = to_body_axes(body, body.M);
            Vec3<T> g;
            T tensor[6];
            if constexpr (quantity == H_GRADIENT) {
                if (profile.count) revolution_field_gradient(profile, x, scaled(M, 1 / body.unit), tensor);
                else ellipsoid_field_gradient(body.half, body.surface_tol, x, scaled(M, 1 / body.unit), tensor);
            } else {
                if (profile.count) revolution_field(profile, x, g, tensor);
                else ellipsoid_field(body.half, body.surface_tol, x, g, tensor);
            }

            // Along the table's axes.
            T total[width] = {};
            if constexpr (quantity == TENSOR || quantity == H_GRADIENT) {
                constexpr int component[3][3] = {{0, 3, 4}, {3, 1, 5}, {4, 5, 2}};
                UNROLL
                for (int a = 0; a < 3; ++a) {
                    const Vec3<T> row{tensor[component[a][0]], tensor[component[a][1]], tensor[component[a][2]]};
                    add_outer(total, from_body_axes(body, row), body.axes[a]);
                }
            } else {
                const Vec3<T> v =
                    from_body_axes(body, quantity == H_FIELD ? times_tensor(tensor, M) : scaled(g, body.unit));
                if constexpr (quantity == SCALAR_POTENTIAL || quantity == BOTH_POTENTIALS) total[0] += dot(v, body.M);
                if constexpr (quantity != SCALAR_POTENTIAL) {
                    const Vec3<T> vector = quantity == BOTH_POTENTIALS ? cross(body.M, v) : v;
                    total[width - 3] += vector.x;
                    total[width - 2] += vector.y;
                    total[width - 1] += vector.z;
                }
            }
            UNROLL
            for (int c = 0; c < width; ++c) sum[c] += select(is_near, total[c], T(0));
        });
    }
};

// The real and imaginary parts of the sum of (constant + k . M) D(k).
// The table's first number is the squared wave number from which the sum is taken as zero.
struct CurvedAmplitude {
    static constexpr int width = 2;

    template <class T> FORMULA static void add(const Table<double>& table, const Vec3<T>& wave, T* sum) {
        const auto in_band = dot(wave, wave) < T(table.numbers[0]);
        if (!any(in_band)) return;
        each_curved(table, [&](const Curved<double>& body, const Profile& profile) {
            // A wave beyond the cutoff is set to zero, since a large k would lengthen the quadrature in every lane.
            const Vec3<T> k = scaled(to_body_axes(body, wave), select(in_band, T(body.unit), T(0)));
            const Complex<T> centred =
                profile.count ? revolution_amplitude(profile, k) : Complex<T>{ellipsoid_amplitude(body.half, k), T(0)};
            const T weight = (body.constant + dot(wave, body.M)) * (body.unit * body.unit * body.unit);
            const Complex<T> placed = scaled(centred * plane_wave(dot(wave, body.centre)), weight);
            sum[0] += select(in_band, placed.re, T(0));
            sum[1] += select(in_band, placed.im, T(0));
        });
    }
};
