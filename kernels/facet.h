// One flat face as seen from a point: the two kinds of term from which closed_form.h makes its field.
//
//   logarithm   = the integral of 1 / R along an edge = ln((R1 + R2 + L) / (R1 + R2 - L))
//   solid angle = the integral of depth / R^3 over the face
//
// R1 and R2 are the distances to the ends of an edge of length L. R1 + R2 - L is called the detour, and the depth is
// the point's distance behind the face's plane. The point's foot is its projection on that plane, or on an edge's line.
//
// Depths and distances from edges are differences of positions, and are taken in float64 even in a float32 kernel: in
// float32 a point near a face could land on its wrong side, and the logarithm beside an edge would lose every digit.
//
// Table: a FieldHead; then, for each face, a Face row and an Edge row for each of its edges. face_rows.h writes them.
// Twin: backends/reference/facet.py.

// The box about a single body. Points beyond sqrt(far_squared) from it belong to far_field.h.
// Mirrors layouts.FIELD_HEAD.
template <class S> struct FieldHead {
    S far_squared;
    Vec3<S> centre, axes[3], half;
};

// Mirrors layouts.face_layout.
template <class S> struct Face {
    S edges;  // how many Edge rows follow
    Vec3<S> centre, normal;
    S radius;
    // Beyond this squared distance the face takes a shortcut that holds only for triangles, so it is infinite for any
    // other face. walk_face measures it from the first corner. The table of near_surface.h has its own meaning for it.
    S distant_squared;
    S area;
    S surface_tol;   // a point this close to the face is on it
    S edge_floor;    // a point on an edge, where the field diverges, is put at this distance from it
    S densities[4];  // of charge, one for each channel
};

// Mirrors layouts.edge_layout.
template <class S> struct Edge {
    S zero;  // stands where a Face has its count of edges, and so tells the two kinds of row apart
    Vec3<S> start, tangent;
    Vec3<S> outward;  // in the face's plane, at right angles to the edge
    S length;
    S is_chained;     // whether the edge starts where the one before it ended
    S has_dyad;       // of the faces that meet at an edge only one has, so that the logarithm is taken once
    Vec3<S> dyad[4];  // for each channel, the sum of density times outward over those faces
};

// The numbers of a Face before its densities, and of an Edge before its dyads.
constexpr int FACE_GEOMETRY = 12;
constexpr int EDGE_GEOMETRY = 13;
// The length of both kinds of row, for C channels. An Edge row ends with the last of its C dyads.
template <int C> constexpr int FACET_ROW = EDGE_GEOMETRY + 3 * C;

// Whether the point is so far from the body's box that the sum over faces would cancel.
template <class S, class G> FORMULA auto is_far(const Table<S>& table, const Vec3<G>& point) {
    const auto& head = table.template wide_at<FieldHead>(0);
    const Vec3<G> offset = point - head.centre;
    const Vec3<G> beyond{larger(magnitude(dot(offset, head.axes[0])) - head.half.x, G(0)),
                         larger(magnitude(dot(offset, head.axes[1])) - head.half.y, G(0)),
                         larger(magnitude(dot(offset, head.axes[2])) - head.half.z, G(0))};
    return dot(beyond, beyond) > G(head.far_squared);
}

// Returns the depth of the point behind the face, which is exactly zero for a point on it.
template <class T, class S, class G> FORMULA T depth_behind(const Table<S>& table, int row, const Vec3<G>& point) {
    const auto& face = table.template wide_at<Face>(row);
    return zero_below(T(dot(face.centre - point, face.normal)), T(table.template at<Face>(row).surface_tol));
}

// An edge in coordinates whose origin is the point.
template <class T> struct EdgeView {
    T across;       // the distance to its line within the face's plane, positive on the face's side
    T start, end;   // its ends along that line, from the point's foot
    T off_squared;  // the squared distance to that line

    template <class G> FORMULA EdgeView(const Edge<double>& edge, const Vec3<G>& point, T depth) {
        const Vec3<G> offset = edge.start - point;
        const G along = dot(offset, edge.tangent);
        across = T(dot(offset, edge.outward));
        start = T(along);
        end = T(along + edge.length);
        off_squared = across * across + depth * depth;
    }

    // Puts a point that is on the edge's line at the distance edge_floor from it.
    template <class S> FORMULA void floor_distance(const Face<S>& face) {
        const auto on_line = off_squared < T(face.surface_tol * face.surface_tol);
        off_squared = select(on_line, T(face.edge_floor * face.edge_floor), off_squared);
        start = select(on_line & (magnitude(start) < T(face.surface_tol)), T(0), start);
        end = select(on_line & (magnitude(end) < T(face.surface_tol)), T(0), end);
    }

    FORMULA T distance(T along) const { return root(off_squared + along * along); }

    // Returns (R1 + start) + (R2 - end). A bracket that would cancel is written as off_squared over its conjugate.
    FORMULA T detour(T to_start, T to_end) const {
        return select(start < T(0), off_squared / (to_start - start), to_start + start) +
               select(end > T(0), off_squared / (to_end + end), to_end - end);
    }
};

// Half the solid angle of the triangle between an edge and the point's foot is atan2(across L, run). This returns the
// run (van Oosterom and Strackee, IEEE Trans. Biomed. Eng., 1983).
template <class S, class T> FORMULA T half_angle_run(T detour, T length, T depth) {
    return detour * (S(0.5) * detour + length) + magnitude(depth) * (detour + length);
}

// Returns the integral of 1 / R^3 along an edge.
template <class T> FORMULA T inverse_cubes(T to_start, T to_end, T detour, T length) {
    return (length + length) * (to_start + to_end) / (to_start * to_end * detour * (detour + length + length));
}

// Returns ln((1 + s) / (1 - s)) for s below 1/8, by a Chebyshev fit that is good to round-off.
template <class S, class T> FORMULA T small_logarithm(T s) {
    const T u = s * s;
    const T tail = S(0.285714759284753) + u * (S(0.22213762512041987) + u * S(0.18796253669677926));
    return s * (S(2) + u * (S(0.6666666666669562) + u * (S(0.3999999990737399) + u * tail)));
}

// Returns the squared distance to the start of the edge at `row`.
template <class T, class S, class G> FORMULA T distance_squared(const Table<S>& table, int row, const Vec3<G>& point) {
    const Vec3<T> offset = narrow<T>(table.template wide_at<Edge>(row).start - point);
    return dot(offset, offset);
}

// This is walk_face for a distant triangle, as most are in a mesh: short series replace the logarithms and the
// arctangent. With the distances R to the corners, and the side L that faces each,
//   tan(solid angle / 2) = 4 area depth / ((R1 + R2) (R2 + R3) (R3 + R1) - sum of R L^2).
// The table puts the first corner at least five longest sides away (DISTANT_SIDES in sources/flat_faces.py). So
// L / (R1 + R2) <= 1/8 and that tangent is below 0.014, where both series are good to round-off.
template <int C, class T, class S, class G, class Visit>
FORMULA T walk_distant_triangle(const Table<S>& table, int row, const Vec3<G>& point, T depth, Visit visit) {
    T to_corner[3];
    T product = T(1);
    T shortfall = T(0);
    UNROLL
    for (int e = 0; e < 3; ++e)
        to_corner[e] = positive_root(distance_squared<T>(table, row + (e + 1) * FACET_ROW<C>, point));
    UNROLL
    for (int e = 0; e < 3; ++e) {
        const int edge_row = row + (e + 1) * FACET_ROW<C>;
        const auto& edge = table.template at<Edge>(edge_row);
        const T to_both_ends = to_corner[e] + to_corner[(e + 1) % 3];
        product = e == 0 ? to_both_ends : product * to_both_ends;
        shortfall += to_corner[(e + 2) % 3] * (edge.length * edge.length);
        if (edge.has_dyad > S(0)) visit(edge_row, small_logarithm<S>(edge.length / to_both_ends));
    }
    const T tangent = depth * (S(4) * table.template at<Face>(row).area) / (product - shortfall);
    const T u = tangent * tangent;
    return tangent * (S(2) + u * (S(-2.0 / 3) + u * (S(2.0 / 5) + u * S(-2.0 / 7))));
}

// If the detour is below this share of the edge's length, the plain R1 + R2 - L has lost about a digit.
constexpr double CANCELLING_DETOUR = 0.125;
// Each edge scales the complex product below by a squared length. Rescaling it after so many edges keeps it within
// the range of float64; in float32 it is rescaled after every edge.
constexpr int EDGES_PER_RESCALING = 5;

// Returns the face's solid angle, positive from behind, and calls visit(row, logarithm) for each edge that has a dyad.
template <int C, class T, class S, class G, class Visit>
FORMULA T walk_face(const Table<S>& table, int row, const Vec3<G>& point, T depth, Visit visit) {
    const auto& face = table.template at<Face>(row);
    if (!any(distance_squared<T>(table, row + FACET_ROW<C>, point) < T(face.distant_squared)))
        return walk_distant_triangle<C>(table, row, point, depth, visit);
    const int edges = int(face.edges);
    // Half angles add as the arguments of the complex product run + i rise, so a face needs only one arctangent.
    T run = T(1);
    T rise = T(0);
    T to_end = T(0);
    for (int e = 1; e <= edges; ++e) {
        const int edge_row = row + e * FACET_ROW<C>;
        const auto& edge = table.template at<Edge>(edge_row);
        EdgeView<T> view(table.template wide_at<Edge>(edge_row), point, depth);
        const T to_start = edge.is_chained > S(0) ? to_end : view.distance(view.start);
        to_end = view.distance(view.end);
        T detour = to_start + to_end - edge.length;
        const auto cancels = detour < T(edge.length * S(CANCELLING_DETOUR));
        if (any(cancels)) {
            view.floor_distance(face);
            detour = select(cancels, view.detour(view.distance(view.start), view.distance(view.end)), detour);
        }
        if (edge.has_dyad > S(0)) visit(edge_row, log_ratio(T(edge.length + edge.length), detour));

        const T edge_run = half_angle_run<S>(detour, T(edge.length), depth);
        const T edge_rise = view.across * edge.length;
        const T next_run = run * edge_run - rise * edge_rise;
        rise = run * edge_rise + rise * edge_run;
        run = next_run;
        if (IS_FLOAT32<S> || e % EDGES_PER_RESCALING == 0) {
            const T rescale = T(1) / (magnitude(run) + magnitude(rise));
            run = run * rescale;
            rise = rise * rescale;
        }
    }
    // The half angle lies in [0, pi]; rounding must not wrap pi round to -pi.
    const T half_angle = angle(rise, run);
    return S(2) * sign(depth) * select(half_angle < T(S(-PI / 2)), half_angle + S(2 * PI), half_angle);
}
