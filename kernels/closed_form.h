// The closed form of a polyhedron's field, summed over faces and edges:
//   4 pi N = sum(solid angle n n^T) - sum(logarithm dyad)
//   4 pi g = sum(logarithm dyad (edge - point)) - sum(solid angle depth n),  where N = grad g.
// Far points are left to far_field.h.
struct FacetTensor {
    static constexpr int width = 6;

    template <class S, class G, class T> FORMULA static void add(const Table<S>& table, const Vec3<G>& point, T* sum) {
        const auto near = !is_far(table, point);
        if (!any(near)) return;
        T total[width] = {};
        for (int row = table.first; row < table.last;) {
            const auto& face = table.template at<Face>(row);
            const T depth = depth_behind<T>(table, row, point);
            const T solid = walk_face(table, row, point, depth, [&](int edge_row, T logarithm) {
                const Vec3<S>* dyad = table.template at<Edge>(edge_row).dyad;
                total[0] -= logarithm * dyad[0].x; total[1] -= logarithm * dyad[1].y;
                total[2] -= logarithm * dyad[2].z; total[3] -= logarithm * dyad[0].y;
                total[4] -= logarithm * dyad[0].z; total[5] -= logarithm * dyad[1].z;
            });
            add_outer(total, Vec3<T>{solid * face.normal.x, solid * face.normal.y, solid * face.normal.z}, face.normal);
            row += FACET_ROW * (1 + int(face.edges));
        }
        for (int c = 0; c < width; ++c) sum[c] += select(near, total[c] * S(0.25 / PI), T(0));
    }
};

struct FacetAttraction {
    static constexpr int width = 3;

    template <class S, class G, class T> FORMULA static void add(const Table<S>& table, const Vec3<G>& point, T* sum) {
        const auto near = !is_far(table, point);
        if (!any(near)) return;
        Vec3<T> total{T(0), T(0), T(0)};
        for (int row = table.first; row < table.last;) {
            const auto& face = table.template at<Face>(row);
            // g is continuous, so the depth is not snapped to the face.
            const auto& plane = table.template wide_at<Face>(row);
            const T depth = T(dot(plane.centre - point, plane.normal));
            const T solid = walk_face(table, row, point, depth, [&](int edge_row, T logarithm) {
                const Vec3<S>* dyad = table.template at<Edge>(edge_row).dyad;
                const Vec3<T> offset = narrow<T>(table.template wide_at<Edge>(edge_row).start - point);
                add_scaled(total, logarithm, Vec3<T>{dot(dyad[0], offset), dot(dyad[1], offset), dot(dyad[2], offset)});
            });
            add_scaled(total, -solid * depth, face.normal);
            row += FACET_ROW * (1 + int(face.edges));
        }
        sum[0] += select(near, total.x * S(0.25 / PI), T(0));
        sum[1] += select(near, total.y * S(0.25 / PI), T(0));
        sum[2] += select(near, total.z * S(0.25 / PI), T(0));
    }
};
