// Which faces come within a unit length of which tiles of a grid, for near_surface.h.
//
// A tile lists a triangle's face if it lies within that length of the triangle's bounding box, of its plane, and of
// the half-space within each of its sides. That may list a face needlessly, but never misses one.
//
// Twin: backends/reference/tiles.py.
#pragma once
#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "loops.h"

namespace tiles {

constexpr int SIDE = 8;          // TILE_SIDE of near_surface.h
constexpr double TINY = 1e-300;  // as in vector.h
using Vector = std::array<double, 3>;

// The number of faces of every tile, and those faces, tile after tile.
struct Lists { std::vector<int> counts, faces; };

inline double dot(const Vector& a, const Vector& b) { return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]; }

inline Vector unit_cross(const Vector& a, const Vector& b) {
    const Vector c{a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]};
    const double scale = 1 / std::sqrt(dot(c, c) + TINY);
    return {c[0] * scale, c[1] * scale, c[2] * scale};
}

// The region in which the centre of a tile with the half-widths `half` must lie, if the tile is to reach a triangle.
struct Neighbourhood {
    Vector half;
    Vector low, high;     // the triangle's bounding box
    Vector direction[5];  // outward from each side, and along the normal both ways
    double limit[5];      // of centre . direction

    Neighbourhood(const Vector (&corners)[3], const Vector& tile_half) : half(tile_half) {
        Vector side[3];
        for (int axis = 0; axis < 3; ++axis) {
            for (int c = 0; c < 3; ++c) side[c][axis] = corners[(c + 1) % 3][axis] - corners[c][axis];
            low[axis] = std::min({corners[0][axis], corners[1][axis], corners[2][axis]});
            high[axis] = std::max({corners[0][axis], corners[1][axis], corners[2][axis]});
        }
        const Vector normal = unit_cross(side[0], side[1]);
        for (int c = 0; c < 3; ++c) direction[c] = unit_cross(side[c], normal);
        direction[3] = normal;
        direction[4] = {-normal[0], -normal[1], -normal[2]};
        for (int d = 0; d < 5; ++d) {
            const Vector& along = direction[d];
            limit[d] = -HUGE_VAL;
            for (const Vector& corner : corners) limit[d] = std::max(limit[d], dot(along, corner));
            limit[d] += 1 + std::abs(along[0]) * half[0] + std::abs(along[1]) * half[1] + std::abs(along[2]) * half[2];
        }
    }

    bool holds(const Vector& centre) const {
        double gap_squared = 0;
        for (int axis = 0; axis < 3; ++axis) {
            const double gap = std::max(low[axis] - centre[axis], centre[axis] - high[axis]) - half[axis];
            gap_squared += gap > 0 ? gap * gap : 0;
        }
        bool is_close = gap_squared < 1;
        for (int d = 4; is_close && d >= 0; --d) is_close = dot(direction[d], centre) < limit[d];
        return is_close;
    }
};

// `faces` has the face of each of the `count` triangles. The triangles of one face must follow each other.
inline Lists faces_near(const double* points, const int* triangles, const int* faces, Long count, const Grid& grid) {
    const double *shift = grid.spacing, *step = grid.spacing + 3, *grid_centre = grid.spacing + 6;
    Vector origin, half;
    int shape[3];  // in tiles
    for (int axis = 0; axis < 3; ++axis) {
        origin[axis] = grid_centre[axis] + shift[axis] * step[axis];
        half[axis] = step[axis] * (SIDE - 1) / 2;
        shape[axis] = (grid.shape[axis] + SIDE - 1) / SIDE;
    }
    Lists lists{std::vector<int>(size_t(shape[0]) * shape[1] * shape[2]), {}};
    std::vector<int> latest_face(lists.counts.size(), -1);
    std::vector<std::array<int, 2>> pairs;  // (tile, face)
    for (Long triangle = 0; triangle < count; ++triangle) {
        Vector corners[3];
        for (int c = 0; c < 3; ++c) std::copy_n(points + 3LL * triangles[3 * triangle + c], 3, corners[c].begin());
        const Neighbourhood region(corners, half);
        // Only the tiles that meet the widened bounding box are tried.
        int first[3], last[3];
        for (int axis = 0; axis < 3; ++axis) {
            const auto clamped = [&](double tile) { return int(std::clamp(tile, 0.0, double(shape[axis]))); };
            first[axis] = clamped(std::floor(std::ceil((region.low[axis] - 1 - origin[axis]) / step[axis]) / SIDE));
            last[axis] = clamped(std::floor((region.high[axis] + 1 - origin[axis]) / step[axis] / SIDE) + 1);
        }
        for (int i = first[0]; i < last[0]; ++i)
            for (int j = first[1]; j < last[1]; ++j)
                for (int k = first[2]; k < last[2]; ++k) {
                    const int index[3] = {i, j, k};
                    const int tile = (i * shape[1] + j) * shape[2] + k;
                    Vector centre;
                    for (int axis = 0; axis < 3; ++axis)
                        centre[axis] = origin[axis] + index[axis] * SIDE * step[axis] + half[axis];
                    if (latest_face[tile] == faces[triangle] || !region.holds(centre)) continue;
                    latest_face[tile] = faces[triangle];
                    pairs.push_back({tile, faces[triangle]});
                    ++lists.counts[tile];
                }
    }
    // A counting sort puts the pairs in the order of their tiles.
    std::vector<Long> place(lists.counts.size() + 1);
    for (size_t tile = 0; tile < lists.counts.size(); ++tile) place[tile + 1] = place[tile] + lists.counts[tile];
    lists.faces.resize(pairs.size());
    for (const auto& [tile, face] : pairs) lists.faces[place[tile]++] = face;
    return lists;
}

}  // namespace tiles
