// What the window removes: the field of the kernel (1/r - p(r^2)) / (4 pi), which ends at r = 1.
// Lengths are in units of the window's reach, and the result is 4 pi times the slope.
// Each edge is clipped to the unit ball about the point; the parts outside add only their angle.
constexpr int TILE_SIDE = 8;

template <class S> struct Polynomial {
    // Four for each j = 0, 1, ...: the coefficient c of r^(2j), 1 / (2j + 1), 2j / (2j + 1) and 2jc.
    const S* terms;
    int count;

    template <class T> FORMULA T operator()(T r_squared) const {
        T value = T(0);
        for (int j = count - 1; j >= 0; --j) value = value * r_squared + terms[4 * j];
        return value;
    }

    // Integrals along the edge of p(r^2), and of (p(r^2) - p(depth^2)) / (r^2 - depth^2).
    template <class T> FORMULA void integrate(const EdgeView<T>& view, T depth_squared, T& plain, T& divided) const {
        const T at_start = view.off_squared + view.start * view.start, at_end = view.off_squared + view.end * view.end;
        T start = view.start, end = view.end, power = end - start, quotient = T(0);
        plain = terms[0] * power;
        divided = T(0);
        for (int j = 1; j < count; ++j) {
            start = start * at_start;
            end = end * at_end;
            quotient = quotient * depth_squared + power;
            power = (end - start) * terms[4 * j + 1] + (view.off_squared * terms[4 * j + 2]) * power;
            plain += terms[4 * j] * power;
            divided += terms[4 * j] * quotient;
        }
    }
};

// A triangle that is small beside its distance needs only Radon's seven points, of degree five.
// The table's distant_squared, measured here from the face's centre, holds their error well below tol.
template <int C, class S, class T>
FORMULA Vec3<T> small_triangle_field(const Table<S>& table, int row, const Polynomial<S>& p,
                                     const Vec3<T>& from_centre) {
    const S area = table.template at<Face>(row).area;
    Vec3<T> field{T(0), T(0), T(0)};
    const auto add_node = [&](const Vec3<T>& offset, T r_squared, T slope, S weight) {
        const T inverse = inverse_root(r_squared), pull = (inverse * inverse * inverse + slope) * (-weight * area);
        add_scaled(field, select(r_squared < T(1), pull, T(0)), offset);
    };
    const T central = dot(from_centre, from_centre);
    T central_slope = T(0);
    for (int j = p.count - 1; j > 0; --j) central_slope = central_slope * central + p.terms[4 * j + 3];
    add_node(from_centre, central, central_slope, S(0.225));
    for (int e = 1; e <= 3; ++e) {
        const Vec3<S> spoke = narrow<S>(table.template wide_at<Edge>(row + e * FACET_ROW<C>).start -
                                        table.template wide_at<Face>(row).centre);
        Vec3<T> outer = from_centre, inner = from_centre;
        add_scaled(outer, T(S(-0.6961404780296310)), spoke);
        add_scaled(inner, T(S(0.4104261923153453)), spoke);
        const T outer_squared = dot(outer, outer), inner_squared = dot(inner, inner);
        T outer_slope = T(0), inner_slope = T(0);
        for (int j = p.count - 1; j > 0; --j) {
            outer_slope = outer_slope * outer_squared + p.terms[4 * j + 3];
            inner_slope = inner_slope * inner_squared + p.terms[4 * j + 3];
        }
        add_node(outer, outer_squared, outer_slope, S(0.1259391805448272));
        add_node(inner, inner_squared, inner_slope, S(0.1323941527885062));
    }
    return field;
}

template <int C, class S, class G, class T>
FORMULA void add_near_face(const Table<S>& table, int row, const Polynomial<S>& p, const Vec3<G>& point, T* sum) {
    const auto& face = table.template at<Face>(row);
    const Vec3<T> from_centre = narrow<T>(point - table.template wide_at<Face>(row).centre);
    const auto in_ball = dot(from_centre, from_centre) < T((face.radius + S(1)) * (face.radius + S(1)));
    if (!any(in_ball)) return;
    if (!any(dot(from_centre, from_centre) < T(face.distant_squared)))
        return add_slope<C>(sum, small_triangle_field<C>(table, row, p, from_centre), face.poles);
    const T depth = depth_behind<T>(table, row, point), depth_squared = depth * depth;
    const auto reached = in_ball & (depth_squared < T(1));
    if (!any(reached)) return;

    Vec3<T> field{T(0), T(0), T(0)};
    T solid = T(0), smooth = T(0), outer = T(0);
    // Two half angles add as the arguments of a product, and share an arctangent. In float32 that could underflow.
    Complex<T> waiting{T(1), T(0)};
    bool is_waiting = false;
    for (int e = 1; e <= int(face.edges); ++e) {
        EdgeView<T> view(table.template wide_at<Edge>(row + e * FACET_ROW<C>), point, depth);
        view.floor_distance(face);
        const T chord = root(larger(T(1) - view.off_squared, T(0))), across = view.across;
        const T enter = smaller(larger(-chord, view.start), view.end);
        const T leave = smaller(larger(chord, view.start), view.end);

        const T x_before = across * across + view.start * enter, y_before = across * (enter - view.start);
        const T x_after = across * across + leave * view.end, y_after = across * (view.end - leave);
        const T y_outer = x_before * y_after + y_before * x_after;
        if (any(magnitude(y_outer) > T(0))) outer += angle(y_outer, x_before * x_after - y_before * y_after);

        const auto crosses = leave > enter;
        if (!any(crosses)) continue;
        view.start = select(crosses, enter, T(0));
        view.end = select(crosses, leave, T(0));
        const T length = view.end - view.start;
        const T detour = view.detour(view.distance(view.start), view.distance(view.end));
        T plain, divided;
        p.integrate(view, depth_squared, plain, divided);
        const auto& edge = table.template at<Edge>(row + e * FACET_ROW<C>);
        add_scaled(field, plain - log_ratio(length + length, detour), edge.outward);
        const Complex<T> half{half_angle_run<S>(detour, length, depth), across * length};
        waiting = is_waiting ? waiting * half : half;
        is_waiting = !is_waiting && sizeof(S) == 8;
        if (!is_waiting) solid += angle(waiting.im, waiting.re);
        smooth += across * divided;
    }
    if (is_waiting) solid += angle(waiting.im, waiting.re);
    add_scaled(field, sign(depth) * (solid + solid + outer) + depth * (smooth - p(depth_squared) * outer), face.normal);
    field = {select(reached, field.x, T(0)), select(reached, field.y, T(0)), select(reached, field.z, T(0))};
    add_slope<C>(sum, field, face.poles);
}
