// Which faces come within a unit length of which tiles of a grid. See beleggia/backends/reference/tiles.py.
#pragma once
#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "loops.h"

namespace tiles {

constexpr int SIDE = 8;
using Vector = std::array<double, 3>;

// The number of faces of every tile, and those faces, tile after tile.
struct Lists { std::vector<int> counts, faces; };

inline Vector unit_cross(const Vector& a, const Vector& b) {
    const Vector c{a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
    const double scale = 1 / std::sqrt(c[0] * c[0] + c[1] * c[1] + c[2] * c[2] + 1e-300);
    return {c[0] * scale, c[1] * scale, c[2] * scale};
}

// The triangles of one face follow each other.
inline Lists faces_near(const double* points, const int* triangles, const int* faces, Long count, const Lattice& grid) {
    const double* step = grid.spacing + 3;
    Vector origin, half;
    int shape[3];
    for (int axis = 0; axis < 3; ++axis) {
        origin[axis] = grid.spacing[6 + axis] + grid.spacing[axis] * step[axis];
        half[axis] = step[axis] * (SIDE - 1) / 2;
        shape[axis] = (grid.shape[axis] + SIDE - 1) / SIDE;
    }
    Lists lists{std::vector<int>(size_t(shape[0]) * shape[1] * shape[2]), {}};
    std::vector<int> latest(lists.counts.size(), -1);
    std::vector<std::array<int, 2>> pairs;
    for (Long triangle = 0; triangle < count; ++triangle) {
        Vector corner[3], side[3], low, high, direction[5];
        int first[3], last[3];
        for (int c = 0; c < 3; ++c) std::copy_n(points + 3LL * triangles[3 * triangle + c], 3, corner[c].begin());
        for (int axis = 0; axis < 3; ++axis) {
            for (int c = 0; c < 3; ++c) side[c][axis] = corner[(c + 1) % 3][axis] - corner[c][axis];
            low[axis] = std::min({corner[0][axis], corner[1][axis], corner[2][axis]});
            high[axis] = std::max({corner[0][axis], corner[1][axis], corner[2][axis]});
            const auto clamped = [&](double tile) { return int(std::clamp(tile, 0.0, double(shape[axis]))); };
            first[axis] = clamped(std::floor(std::ceil((low[axis] - 1 - origin[axis]) / step[axis]) / SIDE));
            last[axis] = clamped(std::floor((high[axis] + 1 - origin[axis]) / step[axis] / SIDE) + 1);
        }
        // A tile must touch the slab about the triangle's plane, and the half-space within each side.
        direction[3] = unit_cross(side[0], side[1]);
        direction[4] = {-direction[3][0], -direction[3][1], -direction[3][2]};
        double limit[5];
        for (int d = 0; d < 5; ++d) {
            if (d < 3) direction[d] = unit_cross(side[d], direction[3]);
            const Vector& along = direction[d];
            limit[d] = -HUGE_VAL;
            for (const Vector& own : corner)
                limit[d] = std::max(limit[d], along[0] * own[0] + along[1] * own[1] + along[2] * own[2]);
            limit[d] += 1 + std::abs(along[0]) * half[0] + std::abs(along[1]) * half[1] + std::abs(along[2]) * half[2];
        }
        for (int i = first[0]; i < last[0]; ++i)
            for (int j = first[1]; j < last[1]; ++j)
                for (int k = first[2]; k < last[2]; ++k) {
                    const int index[3] = {i, j, k}, tile = (i * shape[1] + j) * shape[2] + k;
                    Vector centre;
                    double gap_squared = 0;
                    for (int axis = 0; axis < 3; ++axis) {
                        centre[axis] = origin[axis] + index[axis] * SIDE * step[axis] + half[axis];
                        const double gap = std::max(low[axis] - centre[axis], centre[axis] - high[axis]) - half[axis];
                        gap_squared += gap > 0 ? gap * gap : 0;
                    }
                    bool close = gap_squared < 1 && latest[tile] != faces[triangle];
                    for (int d = 4; close && d >= 0; --d)
                        close =
                            direction[d][0] * centre[0] + direction[d][1] * centre[1] + direction[d][2] * centre[2] <
                            limit[d];
                    if (!close) continue;
                    pairs.push_back({tile, latest[tile] = faces[triangle]});
                    ++lists.counts[tile];
                }
    }
    std::vector<Long> place(lists.counts.size() + 1);
    for (size_t tile = 0; tile < lists.counts.size(); ++tile) place[tile + 1] = place[tile] + lists.counts[tile];
    lists.faces.resize(pairs.size());
    for (const auto& [tile, face] : pairs) lists.faces[place[tile]++] = face;
    return lists;
}

}  // namespace tiles
