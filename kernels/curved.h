// Sums over curved bodies, each with its own place, axes and magnetization. These always run in float64.
// A body of revolution's row is followed by its `sides`. The amplitude is weighted by constant + k . M.
template <class S> struct Curved { S sides, upright; Vec3<S> centre, axes[3], half, M; S unit, surface_tol, floor, constant; };
constexpr int CURVED_ROW = 24;

template <class T, class S> FORMULA auto to_own_axes(const Curved<S>& body, const Vec3<T>& v) {
    return Vec3<T>{dot(body.axes[0], v), dot(body.axes[1], v), dot(body.axes[2], v)};
}
template <class T, class S> FORMULA Vec3<T> from_own_axes(const Curved<S>& body, const Vec3<T>& v) {
    Vec3<T> result = scaled(body.axes[0], v.x);
    add_scaled(result, v.y, body.axes[1]);
    add_scaled(result, v.z, body.axes[2]);
    return result;
}

template <class Visit> FORMULA void each_curved(const Table<double>& table, Visit visit) {
    for (int row = table.first; row < table.last;) {
        const auto& body = table.template at<Curved>(row);
        visit(body, Profile{reinterpret_cast<const Side*>(&body + 1), int(body.sides), body.upright > 0, body.surface_tol,
                            body.floor});
        row += CURVED_ROW + 4 * int(body.sides);
    }
}

enum Quantity { TENSOR, ATTRACTION, POTENTIAL, POTENTIALS, SLOPE, CURVATURE };

template <Quantity what> struct CurvedField {
    static constexpr int width = what == POTENTIAL                     ? 1
                                 : what == POTENTIALS                  ? 4
                                 : what == ATTRACTION || what == SLOPE ? 3
                                                                       : 6;

    template <class T> FORMULA static void add(const Table<double>& table, const Vec3<T>& point, T* sum) {
        const auto near = !is_far(table, point);
        if (!any(near)) return;
        each_curved(table, [&](const Curved<double>& body, const Profile& profile) {
            const Vec3<T> x = scaled(to_own_axes(body, point - body.centre), 1 / body.unit);
            const Vec3<double> M = to_own_axes(body, body.M);
            Vec3<T> g;
            T own[6];
            if constexpr (what == CURVATURE) {
                if (profile.count) revolution_curvature(profile, x, scaled(M, 1 / body.unit), own);
                else ellipsoid_curvature(body.half, body.surface_tol, x, scaled(M, 1 / body.unit), own);
            } else {
                if (profile.count) revolution_field(profile, x, g, own);
                else ellipsoid_field(body.half, body.surface_tol, x, g, own);
            }
            T total[width] = {};
            if constexpr (width == 6) {
                constexpr int rows[3][3] = {{0, 3, 4}, {3, 1, 5}, {4, 5, 2}};
                UNROLL
                for (int a = 0; a < 3; ++a)
                    add_outer(total, from_own_axes(body, Vec3<T>{own[rows[a][0]], own[rows[a][1]], own[rows[a][2]]}),
                              body.axes[a]);
            } else {
                const Vec3<T> v = from_own_axes(body, what == SLOPE ? times_tensor(own, M) : scaled(g, body.unit));
                if constexpr (width != 3) total[0] += dot(v, body.M);
                if constexpr (width != 1) {
                    const Vec3<T> added = what == POTENTIALS ? cross(body.M, v) : v;
                    total[width - 3] += added.x; total[width - 2] += added.y; total[width - 1] += added.z;
                }
            }
            UNROLL
            for (int c = 0; c < width; ++c) sum[c] += select(near, total[c], T(0));
        });
    }
};

// The table's first number is the square of the cutoff.
struct CurvedAmplitude {
    static constexpr int width = 2;

    template <class T> FORMULA static void add(const Table<double>& table, const Vec3<T>& wave, T* sum) {
        const auto wanted = dot(wave, wave) < T(table.numbers[0]);
        if (!any(wanted)) return;
        each_curved(table, [&](const Curved<double>& body, const Profile& profile) {
            const Vec3<T> k = scaled(to_own_axes(body, wave), select(wanted, T(body.unit), T(0)));
            const Complex<T> own =
                profile.count ? revolution_amplitude(profile, k) : Complex<T>{ellipsoid_amplitude(body.half, k), T(0)};
            const T weight = (body.constant + dot(wave, body.M)) * (body.unit * body.unit * body.unit);
            const Complex<T> placed = scaled(own * plane_wave(dot(wave, body.centre)), weight);
            sum[0] += select(wanted, placed.re, T(0));
            sum[1] += select(wanted, placed.im, T(0));
        });
    }
};
