// A flat face as seen from a point.
//
// Heights and distances from edges are differences of positions, and are taken in float64 even in a
// float32 kernel: in float32 a point near a face could land on its wrong side, and the logarithm
// beside an edge would lose every digit. All that follows from them is computed in T.
template <class S> struct FieldHead { S far_squared; Vec3<S> centre, axes[3], half; };
// A face carries C densities of poles at once: one for a magnet, and its normal's three components for the tensor.
// A triangle is distant from a point beyond sqrt(distant_squared) from its first corner: five sides, for round-off.
// A point within `surface_tol` of the face is on it, and one on an edge is put at the distance `floor`.
template <class S> struct Face {
    S edges;
    Vec3<S> centre, normal;
    S radius, distant_squared, area, surface_tol, floor, poles[4];
};
// `chained`: the edge starts where the one before it ended. `owns`: its dyad is the sum of
// poles outward^T over the faces that meet there, so their logarithm is taken once.
template <class S> struct Edge { S zero; Vec3<S> start, tangent, outward; S length, chained, owns; Vec3<S> dyad[4]; };
// A row ends with the last of its C dyads.
template <int C> constexpr int FACET_ROW = 13 + 3 * C;

// Whether the point is so far from the body's box that the sum over faces would cancel.
template <class S, class G> FORMULA auto is_far(const Table<S>& table, const Vec3<G>& point) {
    const auto& head = table.template wide_at<FieldHead>(0);
    const Vec3<G> offset = point - head.centre;
    const Vec3<G> beyond{larger(magnitude(dot(offset, head.axes[0])) - head.half.x, G(0)),
                         larger(magnitude(dot(offset, head.axes[1])) - head.half.y, G(0)),
                         larger(magnitude(dot(offset, head.axes[2])) - head.half.z, G(0))};
    return dot(beyond, beyond) > G(head.far_squared);
}

// Depth of the point behind the face; zero for a point on it.
template <class T, class S, class G> FORMULA T depth_behind(const Table<S>& table, int row, const Vec3<G>& point) {
    const auto& face = table.template wide_at<Face>(row);
    return zero_below(T(dot(face.centre - point, face.normal)), T(table.template at<Face>(row).surface_tol));
}

// An edge runs from `start` to `end` along its line, which passes the point at sqrt(off_squared);
// `across` is the in-plane part of that distance, positive on the face's side.
template <class T> struct EdgeView {
    T across, start, end, off_squared;

    template <class G> FORMULA EdgeView(const Edge<double>& edge, const Vec3<G>& point, T depth) {
        const Vec3<G> offset = edge.start - point;
        const G along = dot(offset, edge.tangent);
        across = T(dot(offset, edge.outward));
        start = T(along);
        end = T(along + edge.length);
        off_squared = across * across + depth * depth;
    }

    // A point on the edge's line is put at the floor's distance from it.
    template <class S> FORMULA void floor_distance(const Face<S>& face) {
        const auto on_line = off_squared < T(face.surface_tol * face.surface_tol);
        off_squared = select(on_line, T(face.floor * face.floor), off_squared);
        start = select(on_line & (magnitude(start) < T(face.surface_tol)), T(0), start);
        end = select(on_line & (magnitude(end) < T(face.surface_tol)), T(0), end);
    }

    FORMULA T distance(T along) const { return root(off_squared + along * along); }

    // R1 + R2 - L, with no cancellation beside the edge.
    FORMULA T detour(T to_start, T to_end) const {
        return select(start < T(0), off_squared / (to_start - start), to_start + start) +
               select(end > T(0), off_squared / (to_end + end), to_end - end);
    }
};

// Half the solid angle of the triangle between an edge and the point's foot is atan2(across L, this)
// (van Oosterom and Strackee, IEEE Trans. Biomed. Eng., 1983).
template <class S, class T> FORMULA T half_angle_run(T detour, T length, T depth) {
    return detour * (S(0.5) * detour + length) + magnitude(depth) * (detour + length);
}

// The integral of 1 / R^3 along an edge.
template <class T> FORMULA T inverse_cubes(T to_start, T to_end, T detour, T length) {
    return (length + length) * (to_start + to_end) / (to_start * to_end * detour * (detour + length + length));
}

// ln((1 + s) / (1 - s)) for s below 1/8: a Chebyshev fit, good to round-off.
template <class S, class T> FORMULA T small_logarithm(T s) {
    const T u = s * s;
    const T tail = S(0.285714759284753) + u * (S(0.22213762512041987) + u * S(0.18796253669677926));
    return s * (S(2) + u * (S(0.6666666666669562) + u * (S(0.3999999990737399) + u * tail)));
}

template <class T, class S, class G> FORMULA T distance_squared(const Table<S>& table, int row, const Vec3<G>& point) {
    const Vec3<T> offset = narrow<T>(table.template wide_at<Edge>(row).start - point);
    return dot(offset, offset);
}

// walk_face for a distant triangle, as most are in a mesh: short series replace the logarithms and the arctangent.
template <int C, class T, class S, class G, class Visit>
FORMULA T walk_distant_triangle(const Table<S>& table, int row, const Vec3<G>& point, T depth, Visit visit) {
    T to_corner[3], product = T(1), shortfall = T(0);
    UNROLL
    for (int e = 0; e < 3; ++e)
        to_corner[e] = positive_root(distance_squared<T>(table, row + (e + 1) * FACET_ROW<C>, point));
    UNROLL
    for (int e = 0; e < 3; ++e) {
        const auto& edge = table.template at<Edge>(row + (e + 1) * FACET_ROW<C>);
        const T both = to_corner[e] + to_corner[(e + 1) % 3];
        product = e == 0 ? both : product * both;
        shortfall += to_corner[(e + 2) % 3] * (edge.length * edge.length);
        if (edge.owns > S(0)) visit(row + (e + 1) * FACET_ROW<C>, small_logarithm<S>(edge.length / both));
    }
    const T t = depth * (S(4) * table.template at<Face>(row).area) / (product - shortfall), u = t * t;
    return t * (S(2) + u * (S(-2.0 / 3) + u * (S(2.0 / 5) + u * S(-2.0 / 7))));
}

// Returns the face's solid angle, positive from behind, and calls visit(row, logarithm) for each edge it owns.
template <int C, class T, class S, class G, class Visit>
FORMULA T walk_face(const Table<S>& table, int row, const Vec3<G>& point, T depth, Visit visit) {
    const auto& face = table.template at<Face>(row);
    if (!any(distance_squared<T>(table, row + FACET_ROW<C>, point) < T(face.distant_squared)))
        return walk_distant_triangle<C>(table, row, point, depth, visit);
    const int edges = int(face.edges);
    // Half angles add as the arguments of a complex product, so a face needs one arctangent.
    T run = T(1), rise = T(0), to_end = T(0);
    for (int e = 1; e <= edges; ++e) {
        const int edge_row = row + e * FACET_ROW<C>;
        const auto& edge = table.template at<Edge>(edge_row);
        EdgeView<T> view(table.template wide_at<Edge>(edge_row), point, depth);
        const T to_start = edge.chained > S(0) ? to_end : view.distance(view.start);
        to_end = view.distance(view.end);
        T detour = to_start + to_end - edge.length;
        const auto close = detour < T(edge.length * S(0.125));
        if (any(close)) {
            view.floor_distance(face);
            detour = select(close, view.detour(view.distance(view.start), view.distance(view.end)), detour);
        }
        if (edge.owns > S(0)) visit(edge_row, log_ratio(T(edge.length + edge.length), detour));
        const T x = half_angle_run<S>(detour, T(edge.length), depth), y = view.across * edge.length;
        const T next_run = run * x - rise * y;
        rise = run * y + rise * x;
        run = next_run;
        if (sizeof(S) == 4 || e % 5 == 0) {
            const T rescale = T(1) / (magnitude(run) + magnitude(rise));
            run = run * rescale;
            rise = rise * rescale;
        }
    }
    // The half angle lies in [0, pi]; rounding must not wrap pi round to -pi.
    const T half = angle(rise, run);
    return S(2) * sign(depth) * select(half < T(S(-PI / 2)), half + S(2 * PI), half);
}
