// Packs chosen faces and their edges into the rows of facet.h. An item is one face.
struct FaceRows {
    // `measures` holds each face's own row. The half-edges along one edge form a ring, in which `ring` gives the next.
    // Within one of the `clusters`, the first of them owns the logarithm.
    FORMULA static void run(long long item, Room, const double* points, const int* ends, const int* offsets,
                            const double* measures, const int* face_of, const int* ring, const int* clusters,
                            const int* chosen, const int* places, int channels, double* numbers) {
        const int face = chosen[item], measured = 12 + channels, width = 13 + 3 * channels;
        const auto face_at = [&](int index) -> const Face<double>& {
            return *reinterpret_cast<const Face<double>*>(measures + (long long)index * measured);
        };
        const auto unit = [](const Vec3<double>& a) { return scaled(a, 1 / sqrt(dot(a, a) + 1e-300)); };
        double* row = numbers + places[item];
        for (int c = 0; c < width; ++c) row[c] = c < measured ? measures[(long long)face * measured + c] : 0;
        for (int own = offsets[face]; own < offsets[face + 1]; ++own) {
            row += width;
            auto& edge = *reinterpret_cast<Edge<double>*>(row);
            edge.zero = 0;
            edge.start = vector_at(points, ends[2 * own]);
            const Vec3<double> side = vector_at(points, ends[2 * own + 1]) - edge.start;
            edge.length = sqrt(dot(side, side));
            edge.tangent = unit(side);
            edge.outward = unit(cross(edge.tangent, face_at(face).normal));
            edge.chained = own > offsets[face] && ends[2 * own] == ends[2 * own - 1];
            bool owns = true;
            for (int c = 0; c < channels; ++c) edge.dyad[c] = scaled(edge.outward, face_at(face).poles[c]);
            for (int other = ring[own]; owns && other != own; other = ring[other]) {
                if (clusters[face_of[other]] != clusters[face]) continue;
                owns = own < other;
                const Face<double>& beside = face_at(face_of[other]);
                const double sense = ends[2 * other] == ends[2 * own] ? 1 : -1;
                const Vec3<double> outward = unit(cross(edge.tangent, beside.normal));
                for (int c = 0; c < channels; ++c) add_scaled(edge.dyad[c], sense * beside.poles[c], outward);
            }
            edge.owns = owns;
            for (int c = 0; !owns && c < channels; ++c) edge.dyad[c] = {0, 0, 0};
        }
    }
};
