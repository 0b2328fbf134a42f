// What one GPU thread does to put the Fourier method's field together from its parts:
//
//   component = inverse FFT of (spectrum k_a k_b phases) + near-surface term + coarse part.
//
// backends/cuda/synthesis.py launches these. They have no twin; backends/host_fft.py does this work on the processor.

// Computes the near-surface term at one point of one tile, into out[component * stride]. `corner` has the grid indices
// of the tile's first point, `within` counts its points, and `rows` lists its faces.
template <int C, class S>
FORMULA void near_surface_point(const Table<S>& table, const Polynomial<S>& p, const double* spacing, const int* corner,
                                int within, const int* rows, int row_count, S* out, long long stride) {
    const Index3 at = unravel(within, TILE_SIDE, TILE_SIDE);
    const auto point = grid_point<double>(spacing, corner[0] + at.i, corner[1] + at.j, corner[2] + at.k);
    S sum[6] = {};
    for (int entry = 0; entry < row_count; ++entry) add_near_face<C>(table, rows[entry], p, point, sum);
    for (int c = 0; c < FacetField<C>::width; ++c) out[c * stride] = sum[c] * S(0.25 / PI);
}

// Returns the near-surface term at a grid point. `slots` gives each tile's place in `values`, or -1 if it has none.
template <class S> FORMULA S near_surface_value(const S* values, const int* slots, Index3 at, int ny, int nz) {
    const int tiles_y = (ny + TILE_SIDE - 1) / TILE_SIDE;
    const int tiles_z = (nz + TILE_SIDE - 1) / TILE_SIDE;
    const int slot = slots[(at.i / TILE_SIDE * tiles_y + at.j / TILE_SIDE) * tiles_z + at.k / TILE_SIDE];
    if (slot < 0) return S(0);
    const long long line = (slot * (long long)TILE_SIDE + at.i % TILE_SIDE) * TILE_SIDE + at.j % TILE_SIDE;
    return values[line * TILE_SIDE + at.k % TILE_SIDE];
}

// Returns the element `at` of the half spectrum that irfftn takes for a box of points: the band's value times k_a k_b
// and the three phases. An axis a or b of 3 means no factor. The band has the modes up to `highest`, from -highest
// along x and y and from 0 along z, and `phases` has those of the three axes in turn. Z is CuPy's complex type.
template <class S, class Z>
FORMULA Z component_mode(const Z* band, const Z* phases, const S* step, Index3 highest, Index3 box, Index3 at,
                         int a, int b) {
    int x = 2 * at.i > box.i ? at.i - box.i : at.i;
    int y = 2 * at.j > box.j ? at.j - box.j : at.j;
    if (x > highest.i || -x > highest.i || y > highest.j || -y > highest.j || at.k > highest.k) return Z(0, 0);
    // cuFFT does not symmetrise, so on the plane k_z = 0 one half is made the exact conjugate of the other.
    const bool is_mirrored = at.k == 0 && (y < 0 || (y == 0 && x < 0));
    if (is_mirrored) {
        x = -x;
        y = -y;
    }
    const Vec3<S> k{S(x) * step[0], S(y) * step[1], S(at.k) * step[2]};
    const auto k_along = [&](int axis) { return axis == 0 ? k.x : axis == 1 ? k.y : axis == 2 ? k.z : S(1); };
    const int nx = 2 * highest.i + 1;
    const int ny = 2 * highest.j + 1;
    const int i = x + highest.i;
    const int j = y + highest.j;
    const Z value = band[((long long)i * ny + j) * (highest.k + 1) + at.k] * phases[i] * phases[nx + j] *
                    phases[nx + ny + at.k] * (k_along(a) * k_along(b));
    return is_mirrored ? Z(value.real(), -value.imag()) : value;
}
