// The potential of uniform charges on flat faces, and its derivatives, in closed form. For each channel:
//
//   4 pi potential = sum over edges of logarithm dyad . (edge - point) - sum over faces of solid_angle depth density
//   4 pi gradient  = sum over faces of solid_angle density normal - sum over edges of logarithm dyad
//
// With the density M . n the gradient is -H, so Python negates M to get H. With the normal's three components as
// densities, the potentials are the unit potentials g and their gradients are the tensor N.
// Points that are far from a single body get nothing here, and are left to far_field.h.
//
// Table: that of facet.h, which also defines the terms. C is the number of channels.
// Twin: backends/reference/closed_form.py.

// Calls add_face(row, total) for each face, and adds the total over 4 pi.
template <int Width, int C, class S, class G, class T, class AddFace>
FORMULA void sum_faces(const Table<S>& table, const Vec3<G>& point, T* sum, AddFace add_face) {
    const auto is_near = !is_far(table, point);
    if (!any(is_near)) return;
    T total[Width] = {};
    for (int row = table.first; row < table.last; row += FACET_ROW<C> * (1 + int(table.template at<Face>(row).edges)))
        add_face(row, total);
    UNROLL
    for (int c = 0; c < Width; ++c) sum[c] += select(is_near, total[c] * S(0.25 / PI), T(0));
}

// Adds a unit density's gradient times the densities: a vector for one channel, and six entries of a tensor for three.
// That tensor is symmetric only when summed over a closed surface. For a single face it matters that xy here is
// gradient.x times density y, whereas the edges of FacetField keep the transpose.
template <int C, class T, class S> FORMULA void add_gradient(T* total, const Vec3<T>& gradient, const S* densities) {
    if constexpr (C == 3) {
        add_outer(total, gradient, vector_at(densities, 0));
    } else {
        total[0] += gradient.x * densities[0];
        total[1] += gradient.y * densities[0];
        total[2] += gradient.z * densities[0];
    }
}

// The potentials' gradients: for one channel H, if its density is -M . n; and for three the tensor N.
template <int C> struct FacetField {
    static constexpr int width = C == 3 ? 6 : 3;

    template <class S, class G, class T> FORMULA static void add(const Table<S>& table, const Vec3<G>& point, T* sum) {
        sum_faces<width, C>(table, point, sum, [&](int row, T* total) {
            const auto& face = table.template at<Face>(row);
            const T depth = depth_behind<T>(table, row, point);
            const T solid_angle = walk_face<C>(table, row, point, depth, [&](int edge_row, T logarithm) {
                const Vec3<S>* dyad = table.template at<Edge>(edge_row).dyad;
                total[0] -= logarithm * dyad[0].x;
                total[1] -= logarithm * dyad[C == 3 ? 1 : 0].y;
                total[2] -= logarithm * dyad[C == 3 ? 2 : 0].z;
                if constexpr (C == 3) {
                    total[3] -= logarithm * dyad[0].y;
                    total[4] -= logarithm * dyad[0].z;
                    total[5] -= logarithm * dyad[1].z;
                }
            });
            add_gradient<C>(total, scaled(face.normal, solid_angle), face.densities);
        });
    }
};

template <int C> struct FacetPotential {
    static constexpr int width = C;

    template <class S, class G, class T> FORMULA static void add(const Table<S>& table, const Vec3<G>& point, T* sum) {
        sum_faces<width, C>(table, point, sum, [&](int row, T* total) {
            // The potential is continuous, so a small depth is not rounded to zero.
            const auto& plane = table.template wide_at<Face>(row);
            const T depth = T(dot(plane.centre - point, plane.normal));
            const T solid_angle = walk_face<C>(table, row, point, depth, [&](int edge_row, T logarithm) {
                const Vec3<S>* dyad = table.template at<Edge>(edge_row).dyad;
                const Vec3<T> offset = narrow<T>(table.template wide_at<Edge>(edge_row).start - point);
                UNROLL
                for (int c = 0; c < C; ++c) total[c] += logarithm * dot(dyad[c], offset);
            });
            const T face_term = depth * solid_angle;
            UNROLL
            for (int c = 0; c < C; ++c) total[c] -= face_term * table.template at<Face>(row).densities[c];
        });
    }
};

// The second derivatives of one potential, which give the gradient of H. Let v be the integral of (edge - point) / R^3
// along an edge. It is the gradient of the logarithm, and by the law of Biot and Savart that of the solid angle is a
// sum over edges too, so each edge adds (v x tangent) (dyad x tangent)^T - v dyad^T.
struct FacetFieldGradient {
    static constexpr int width = 6;

    template <class S, class G, class T> FORMULA static void add(const Table<S>& table, const Vec3<G>& point, T* sum) {
        sum_faces<width, 1>(table, point, sum, [&](int row, T* total) {
            const auto& face = table.template at<Face>(row);
            const T depth = depth_behind<T>(table, row, point);
            for (int e = 1; e <= int(face.edges); ++e) {
                const auto& edge = table.template at<Edge>(row + e * FACET_ROW<1>);
                if (!(edge.has_dyad > S(0))) continue;
                EdgeView<T> view(table.template wide_at<Edge>(row + e * FACET_ROW<1>), point, depth);
                view.floor_distance(face);
                const T to_start = view.distance(view.start);
                const T to_end = view.distance(view.end);
                const T cubes = inverse_cubes(to_start, to_end, view.detour(to_start, to_end), T(edge.length));
                Vec3<T> v = scaled(face.normal, cubes * depth);
                add_scaled(v, cubes * zero_below(view.across, T(face.surface_tol)), edge.outward);
                add_outer(total, cross(v, edge.tangent), cross(edge.dyad[0], edge.tangent));
                // The part of v along the edge, which the cross product did not need.
                const T odd_cubes = edge.length * (view.start + view.end) / ((to_start + to_end) * to_start * to_end);
                add_scaled(v, odd_cubes, edge.tangent);
                add_outer(total, scaled(v, S(-1)), edge.dyad[0]);
            }
        });
    }
};
