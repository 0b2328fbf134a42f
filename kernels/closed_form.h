// The closed form of the field of poles on flat faces, summed over faces and edges. For each density of poles:
//   4 pi potential = sum(logarithm dyad . (edge - point)) - sum(solid angle depth poles)
//   4 pi slope = sum(solid angle poles n) - sum(logarithm dyad)
// With the normal's components as poles, the potentials are the vector g and their slopes are the tensor N.
// Points that are far from a single body are left to far_field.h.

// Calls add_face(row, total) for each face, and adds the total over 4 pi.
template <int Width, int C, class S, class G, class T, class AddFace>
FORMULA void sum_faces(const Table<S>& table, const Vec3<G>& point, T* sum, AddFace add_face) {
    const auto near = !is_far(table, point);
    if (!any(near)) return;
    T total[Width] = {};
    for (int row = table.first; row < table.last; row += FACET_ROW<C> * (1 + int(table.template at<Face>(row).edges)))
        add_face(row, total);
    UNROLL
    for (int c = 0; c < Width; ++c) sum[c] += select(near, total[c] * S(0.25 / PI), T(0));
}

// Adds `direction` times the poles: a vector for one density, and a symmetric tensor for three.
template <int C, class T, class S> FORMULA void add_slope(T* total, const Vec3<T>& direction, const S* poles) {
    if constexpr (C == 3) {
        add_outer(total, direction, vector_at(poles, 0));
    } else {
        total[0] += direction.x * poles[0]; total[1] += direction.y * poles[0]; total[2] += direction.z * poles[0];
    }
}

template <int C> struct FacetSlope {
    static constexpr int width = C == 3 ? 6 : 3;

    template <class S, class G, class T> FORMULA static void add(const Table<S>& table, const Vec3<G>& point, T* sum) {
        sum_faces<width, C>(table, point, sum, [&](int row, T* total) {
            const auto& face = table.template at<Face>(row);
            const T depth = depth_behind<T>(table, row, point);
            const T solid = walk_face<C>(table, row, point, depth, [&](int edge_row, T logarithm) {
                const Vec3<S>* dyad = table.template at<Edge>(edge_row).dyad;
                total[0] -= logarithm * dyad[0].x;
                total[1] -= logarithm * dyad[C == 3 ? 1 : 0].y;
                total[2] -= logarithm * dyad[C == 3 ? 2 : 0].z;
                if constexpr (C == 3) {
                    total[3] -= logarithm * dyad[0].y; total[4] -= logarithm * dyad[0].z;
                    total[5] -= logarithm * dyad[1].z;
                }
            });
            add_slope<C>(total, scaled(face.normal, solid), face.poles);
        });
    }
};

template <int C> struct FacetPotential {
    static constexpr int width = C;

    template <class S, class G, class T> FORMULA static void add(const Table<S>& table, const Vec3<G>& point, T* sum) {
        sum_faces<width, C>(table, point, sum, [&](int row, T* total) {
            // The potential is continuous, so the depth is not snapped to the face.
            const auto& plane = table.template wide_at<Face>(row);
            const T depth = T(dot(plane.centre - point, plane.normal));
            const T cone = depth * walk_face<C>(table, row, point, depth, [&](int edge_row, T logarithm) {
                const Vec3<S>* dyad = table.template at<Edge>(edge_row).dyad;
                const Vec3<T> offset = narrow<T>(table.template wide_at<Edge>(edge_row).start - point);
                UNROLL
                for (int c = 0; c < C; ++c) total[c] += logarithm * dot(dyad[c], offset);
            });
            UNROLL
            for (int c = 0; c < C; ++c) total[c] -= cone * table.template at<Face>(row).poles[c];
        });
    }
};

// The second derivatives of one potential. The solid angle's gradient is a sum over edges too (Biot and Savart).
struct FacetCurvature {
    static constexpr int width = 6;

    template <class S, class G, class T> FORMULA static void add(const Table<S>& table, const Vec3<G>& point, T* sum) {
        sum_faces<width, 1>(table, point, sum, [&](int row, T* total) {
            const auto& face = table.template at<Face>(row);
            const T depth = depth_behind<T>(table, row, point);
            for (int e = 1; e <= int(face.edges); ++e) {
                const auto& edge = table.template at<Edge>(row + e * FACET_ROW<1>);
                if (!(edge.owns > S(0))) continue;
                EdgeView<T> view(table.template wide_at<Edge>(row + e * FACET_ROW<1>), point, depth);
                view.floor_distance(face);
                const T to_start = view.distance(view.start), to_end = view.distance(view.end);
                const T cubes = inverse_cubes(to_start, to_end, view.detour(to_start, to_end), T(edge.length));
                Vec3<T> pull = scaled(face.normal, cubes * depth);
                add_scaled(pull, cubes * zero_below(view.across, T(face.surface_tol)), edge.outward);
                add_outer(total, cross(pull, edge.tangent), cross(edge.dyad[0], edge.tangent));
                const T along = edge.length * (view.start + view.end) / ((to_start + to_end) * to_start * to_end);
                add_scaled(pull, along, edge.tangent);
                add_outer(total, scaled(pull, S(-1)), edge.dyad[0]);
            }
        });
    }
};
