// The near-surface term of the Fourier method: the part of a face's field that the window removed.
//
// The window turns 1 / r into a smooth function, which is a polynomial p(r^2) up to the window's reach and 1 / r
// beyond. In units of that reach, this header computes for each face
//
//   the gradient of the integral of density (1 / r - p(r^2)), over the part of the face with r < 1.
//
// The caller divides by 4 pi. As in closed_form.h, the integral becomes a sum over edges. Each edge is clipped to the
// unit ball about the point, and its parts outside add only the plane angle that they subtend at the point's foot.
//
// Tables: that of facet.h, in which no edge is shared; and the polynomial's terms.
// Twin: backends/reference/near_surface.py.

// The grid is cut into cubic tiles of this many points a side, each with a list of faces. Mirrors layouts.TILE_SIDE.
constexpr int TILE_SIDE = 8;

// The term c r^(2j) of p, with the factors that its recurrences need. operators/fourier/window.py writes these rows.
template <class S> struct PolynomialTerm {
    S coefficient;
    S over_odd;       // 1 / (2j + 1)
    S even_over_odd;  // 2j / (2j + 1)
    S derivative;     // 2j c, the coefficient of r^(2j - 2) in (dp / dr) / r
};

template <class S> struct Polynomial {
    const S* numbers;
    int count;

    FORMULA const PolynomialTerm<S>& term(int j) const {
        return reinterpret_cast<const PolynomialTerm<S>*>(numbers)[j];
    }

    template <class T> FORMULA T operator()(T r_squared) const {
        T value = T(0);
        for (int j = count - 1; j >= 0; --j) value = value * r_squared + term(j).coefficient;
        return value;
    }

    // Integrates along the edge: p(r^2) into `plain`, and (p(r^2) - p(depth^2)) / (r^2 - depth^2) into `divided`.
    template <class T> FORMULA void integrate(const EdgeView<T>& view, T depth_squared, T& plain, T& divided) const {
        const T at_start = view.off_squared + view.start * view.start;
        const T at_end = view.off_squared + view.end * view.end;
        T start = view.start, end = view.end;  // times r^(2j) there
        T power = end - start;                 // the integral of r^(2j)
        T quotient = T(0);                     // and of (r^(2j) - depth^(2j)) / (r^2 - depth^2)
        plain = term(0).coefficient * power;
        divided = T(0);
        for (int j = 1; j < count; ++j) {
            start = start * at_start;
            end = end * at_end;
            quotient = quotient * depth_squared + power;
            power = (end - start) * term(j).over_odd + (view.off_squared * term(j).even_over_odd) * power;
            plain += term(j).coefficient * power;
            divided += term(j).coefficient * quotient;
        }
    }
};

// Radon's cubature of degree five has a node at a triangle's centre, and two on the way from there to each corner.
// These are their shares of that way, and the weights.
constexpr double RADON_OUTER_SHARE = 0.6961404780296310, RADON_INNER_SHARE = -0.4104261923153453;
constexpr double RADON_CENTRE_WEIGHT = 0.225;
constexpr double RADON_OUTER_WEIGHT = 0.1259391805448272, RADON_INNER_WEIGHT = 0.1323941527885062;

// Returns a unit density's gradient for a triangle that is small beside its distance, by Radon's cubature.
// Here distant_squared is measured from the face's centre. NearSurfacePlan sets it so that the cubature's error,
// which falls as (radius / distance)^6, stays below the error that was asked for.
template <int C, class S, class T>
FORMULA Vec3<T> small_triangle_gradient(const Table<S>& table, int row, const Polynomial<S>& p,
                                        const Vec3<T>& from_centre) {
    const S area = table.template at<Face>(row).area;
    Vec3<T> gradient{T(0), T(0), T(0)};
    // `derivative` is (dp / dr) / r.
    const auto add_node = [&](const Vec3<T>& offset, T r_squared, T derivative, S weight) {
        const T inverse = inverse_root(r_squared);
        const T factor = (inverse * inverse * inverse + derivative) * (-weight * area);
        add_scaled(gradient, select(r_squared < T(1), factor, T(0)), offset);
    };
    const T central_squared = dot(from_centre, from_centre);
    T central_derivative = T(0);
    for (int j = p.count - 1; j > 0; --j)
        central_derivative = central_derivative * central_squared + p.term(j).derivative;
    add_node(from_centre, central_squared, central_derivative, S(RADON_CENTRE_WEIGHT));
    for (int e = 1; e <= 3; ++e) {
        const Vec3<S> to_corner = narrow<S>(table.template wide_at<Edge>(row + e * FACET_ROW<C>).start -
                                            table.template wide_at<Face>(row).centre);
        Vec3<T> outer = from_centre, inner = from_centre;
        add_scaled(outer, T(S(-RADON_OUTER_SHARE)), to_corner);
        add_scaled(inner, T(S(-RADON_INNER_SHARE)), to_corner);
        const T outer_squared = dot(outer, outer);
        const T inner_squared = dot(inner, inner);
        T outer_derivative = T(0), inner_derivative = T(0);
        for (int j = p.count - 1; j > 0; --j) {
            outer_derivative = outer_derivative * outer_squared + p.term(j).derivative;
            inner_derivative = inner_derivative * inner_squared + p.term(j).derivative;
        }
        add_node(outer, outer_squared, outer_derivative, S(RADON_OUTER_WEIGHT));
        add_node(inner, inner_squared, inner_derivative, S(RADON_INNER_WEIGHT));
    }
    return gradient;
}

// Adds the term of the face at `row`.
template <int C, class S, class G, class T>
FORMULA void add_near_face(const Table<S>& table, int row, const Polynomial<S>& p, const Vec3<G>& point, T* sum) {
    const auto& face = table.template at<Face>(row);
    const Vec3<T> from_centre = narrow<T>(point - table.template wide_at<Face>(row).centre);
    const auto in_ball = dot(from_centre, from_centre) < T((face.radius + S(1)) * (face.radius + S(1)));
    if (!any(in_ball)) return;
    if (!any(dot(from_centre, from_centre) < T(face.distant_squared)))
        return add_gradient<C>(sum, small_triangle_gradient<C>(table, row, p, from_centre), face.densities);
    const T depth = depth_behind<T>(table, row, point);
    const T depth_squared = depth * depth;
    const auto reached = in_ball & (depth_squared < T(1));
    if (!any(reached)) return;

    Vec3<T> gradient{T(0), T(0), T(0)};
    T half_solid_angle = T(0);  // of the edges' parts within the ball
    T polynomial_part = T(0);   // the sum of across times `divided`, over the same parts
    T outer_angle = T(0);       // the plane angle of the other parts
    // Two half angles add as the arguments of a product, and share an arctangent. In float32 that could underflow.
    Complex<T> waiting{T(1), T(0)};
    bool is_waiting = false;
    for (int e = 1; e <= int(face.edges); ++e) {
        EdgeView<T> view(table.template wide_at<Edge>(row + e * FACET_ROW<C>), point, depth);
        view.floor_distance(face);
        const T half_chord = root(larger(T(1) - view.off_squared, T(0)));
        const T across = view.across;
        const T enter = smaller(larger(-half_chord, view.start), view.end);
        const T leave = smaller(larger(half_chord, view.start), view.end);

        // The plane angles before the edge enters the ball and after it leaves, as arguments of x + iy.
        const T x_before = across * across + view.start * enter;
        const T y_before = across * (enter - view.start);
        const T x_after = across * across + leave * view.end;
        const T y_after = across * (view.end - leave);
        const T y_outer = x_before * y_after + y_before * x_after;
        if (any(magnitude(y_outer) > T(0))) outer_angle += angle(y_outer, x_before * x_after - y_before * y_after);

        const auto crosses = leave > enter;
        if (!any(crosses)) continue;
        view.start = select(crosses, enter, T(0));
        view.end = select(crosses, leave, T(0));
        const T length = view.end - view.start;
        const T detour = view.detour(view.distance(view.start), view.distance(view.end));
        T plain, divided;
        p.integrate(view, depth_squared, plain, divided);
        const auto& edge = table.template at<Edge>(row + e * FACET_ROW<C>);
        add_scaled(gradient, plain - log_ratio(length + length, detour), edge.outward);
        const Complex<T> half_angle{half_angle_run<S>(detour, length, depth), across * length};
        waiting = is_waiting ? waiting * half_angle : half_angle;
        is_waiting = !is_waiting && !IS_FLOAT32<S>;
        if (!is_waiting) half_solid_angle += angle(waiting.im, waiting.re);
        polynomial_part += across * divided;
    }
    if (is_waiting) half_solid_angle += angle(waiting.im, waiting.re);
    const T along_normal = sign(depth) * (half_solid_angle + half_solid_angle + outer_angle) +
                           depth * (polynomial_part - p(depth_squared) * outer_angle);
    add_scaled(gradient, along_normal, face.normal);
    gradient = {select(reached, gradient.x, T(0)), select(reached, gradient.y, T(0)),
                select(reached, gradient.z, T(0))};
    add_gradient<C>(sum, gradient, face.densities);
}
