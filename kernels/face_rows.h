// Writes faces and their edges into the table of facet.h. For each edge and channel it finds
//
//   dyad = the sum, over the faces that meet at the edge, of density times outward,
//
// and gives it to the first of their half-edges (a half-edge is an edge as one face sees it). A sum that takes one
// cluster of faces need not take another, so only faces of the same cluster share a dyad.
//
// Twin: backends/reference/face_rows.py.

// An item is one face of `faces`, whose rows start at out[places[item]].
struct FaceRows {
    FORMULA static void run(long long item, Scratch,
                            const double* points,     // (points, 3)
                            const int* ends,          // (half-edges, 2): indices of points
                            const int* offsets,       // (all faces + 1): where each face's half-edges start
                            const double* measures,   // (all faces, FACE_GEOMETRY + channels): each face's Face row
                            const int* face_of,       // (half-edges)
                            const int* ring,          // (half-edges): the next one along the same edge, in a cycle
                            const int* clusters,      // (all faces)
                            const int* faces, const int* places, int channels, double* out) {
        const int face = faces[item];
        const int measured = FACE_GEOMETRY + channels;
        const int width = EDGE_GEOMETRY + 3 * channels;
        const auto face_at = [&](int index) -> const Face<double>& {
            return *reinterpret_cast<const Face<double>*>(measures + (long long)index * measured);
        };
        const auto unit = [](const Vec3<double>& a) { return scaled(a, 1 / sqrt(dot(a, a) + TINY)); };

        double* row = out + places[item];
        for (int c = 0; c < width; ++c) row[c] = c < measured ? measures[(long long)face * measured + c] : 0;
        for (int half_edge = offsets[face]; half_edge < offsets[face + 1]; ++half_edge) {
            row += width;
            auto& edge = *reinterpret_cast<Edge<double>*>(row);
            edge.zero = 0;
            edge.start = vector_at(points, ends[2 * half_edge]);
            const Vec3<double> side = vector_at(points, ends[2 * half_edge + 1]) - edge.start;
            edge.length = sqrt(dot(side, side));
            edge.tangent = unit(side);
            edge.outward = unit(cross(edge.tangent, face_at(face).normal));
            edge.is_chained = half_edge > offsets[face] && ends[2 * half_edge] == ends[2 * half_edge - 1];

            bool is_first = true;
            for (int c = 0; c < channels; ++c) edge.dyad[c] = scaled(edge.outward, face_at(face).densities[c]);
            for (int other = ring[half_edge]; is_first && other != half_edge; other = ring[other]) {
                if (clusters[face_of[other]] != clusters[face]) continue;
                is_first = half_edge < other;
                const Face<double>& neighbour = face_at(face_of[other]);
                const double sense = ends[2 * other] == ends[2 * half_edge] ? 1 : -1;
                const Vec3<double> outward = unit(cross(edge.tangent, neighbour.normal));
                for (int c = 0; c < channels; ++c) add_scaled(edge.dyad[c], sense * neighbour.densities[c], outward);
            }
            edge.has_dyad = is_first;
            for (int c = 0; !is_first && c < channels; ++c) edge.dyad[c] = {0, 0, 0};
        }
    }
};
