// What one GPU thread does to put a field together from its parts.

// One point of one tile; out[component * stride] receives the slope.
template <int C, class S>
FORMULA void near_surface_point(const Table<S>& table, const Polynomial<S>& p, const double* spacing, const int* corner,
                                int within, const int* rows, int row_count, S* out, long long stride) {
    const Index3 at = unravel(within, TILE_SIDE, TILE_SIDE);
    const auto point = lattice_point<double>(spacing, corner[0] + at.i, corner[1] + at.j, corner[2] + at.k);
    S sum[6] = {};
    for (int entry = 0; entry < row_count; ++entry) add_near_face<C>(table, rows[entry], p, point, sum);
    for (int c = 0; c < FacetSlope<C>::width; ++c) out[c * stride] = sum[c] * S(0.25 / PI);
}

// The near-surface term at a grid point. `slots` gives each tile's place in `values`, or -1.
template <class S> FORMULA S near_surface_value(const S* values, const int* slots, Index3 at, int ny, int nz) {
    const int tiles_y = (ny + TILE_SIDE - 1) / TILE_SIDE, tiles_z = (nz + TILE_SIDE - 1) / TILE_SIDE;
    const int slot = slots[(at.i / TILE_SIDE * tiles_y + at.j / TILE_SIDE) * tiles_z + at.k / TILE_SIDE];
    return slot < 0 ? S(0) : values[((slot * (long long)TILE_SIDE + at.i % TILE_SIDE) * TILE_SIDE + at.j % TILE_SIDE) * TILE_SIDE + at.k % TILE_SIDE];
}

// One element of the half spectrum that irfftn takes: the band's value times k_a k_b (k_3 is 1) and the three phases.
// cuFFT does not symmetrise, so on the plane k_z = 0 one half is made the exact conjugate of the other.
template <class S, class C>
FORMULA C component_mode(const C* band, const C* phases, const S* step, Index3 highest, Index3 box, Index3 at,
                         int a, int b) {
    int x = 2 * at.i > box.i ? at.i - box.i : at.i, y = 2 * at.j > box.j ? at.j - box.j : at.j;
    if (x > highest.i || -x > highest.i || y > highest.j || -y > highest.j || at.k > highest.k) return C(0, 0);
    const bool mirrored = at.k == 0 && (y < 0 || (y == 0 && x < 0));
    if (mirrored) { x = -x; y = -y; }
    const Vec3<S> k{S(x) * step[0], S(y) * step[1], S(at.k) * step[2]};
    const auto along = [&](int axis) { return axis == 0 ? k.x : axis == 1 ? k.y : axis == 2 ? k.z : S(1); };
    const int nx = 2 * highest.i + 1, ny = 2 * highest.j + 1, i = x + highest.i, j = y + highest.j;
    const C value = band[((long long)i * ny + j) * (highest.k + 1) + at.k] * phases[i] * phases[nx + j] *
                    phases[nx + ny + at.k] * (along(a) * along(b));
    return mirrored ? C(value.real(), -value.imag()) : value;
}
