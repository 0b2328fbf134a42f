// Loads the points of a list, a grid or a tile into packs. A pack that overhangs the end repeats the last point.

// Divides integers that are held as doubles, and rounds down. The halves keep the quotient clear of a tie.
FORMULA Pack quotient(Pack index, int length) { return ((index + 0.5) * (1.0 / length) - 0.5 + ROUNDER) - ROUNDER; }

FORMULA Vec3<Pack> load_pack(const Places& places, size_t start) {
    Doubles x{}, y{}, z{};
    if (places.list) {
        UNROLL
        for (int lane = 0; lane < LANES; ++lane) {
            const double* point = places.list + 3 * (start + lane < places.count ? start + lane : places.count - 1);
            x[lane] = point[0];
            y[lane] = point[1];
            z[lane] = point[2];
        }
        return {x, y, z};
    }
    UNROLL
    for (int lane = 0; lane < LANES; ++lane) x[lane] = lane;
    const int ny = places.grid.shape[1];
    const int nz = places.grid.shape[2];
    const Pack index = smaller<Pack>(x + double(start), double(places.count - 1)) + double(places.first);
    const Pack line = quotient(index, nz);
    const Pack plane = quotient(line, ny);
    return grid_point<Pack>(places.grid.spacing, plane, line - plane * ny, index - line * nz);
}

FORMULA Vec3<Batch> paired(const Vec3<Pack>& low, const Vec3<Pack>& high) {
    return {{low.x, high.x}, {low.y, high.y}, {low.z, high.z}};
}

FORMULA Vec3<Batch> load_batch(const Places& places, size_t start) {
    return paired(load_pack(places, start), load_pack(places, start + LANES));
}

// A tile's points are numbered by their Morton code, in which the bits of the three indices take turns. Consecutive
// lanes then form a small block, and need much the same faces. This returns the index along one axis.
FORMULA int tile_index(int code, int axis) {
    code >>= 2 - axis;
    return (code & 1) | ((code >> 2) & 2) | ((code >> 4) & 4);
}

// Returns the points from the Morton code `code` on, in the tile whose first point has the grid indices `corner`.
FORMULA Vec3<Pack> tile_pack(const Grid& grid, const int* corner, int code) {
    Doubles index[3] = {};
    for (int axis = 0; axis < 3; ++axis) {
        UNROLL
        for (int lane = 0; lane < LANES; ++lane) index[axis][lane] = tile_index(lane, axis);
        index[axis] += double(corner[axis] + tile_index(code, axis));
    }
    return grid_point<Pack>(grid.spacing, index[0], index[1], index[2]);
}
