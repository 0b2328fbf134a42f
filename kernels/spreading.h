// The GPU's non-uniform FFT: spectrum(k) = the sum over nodes of strength exp(-i k.r).
//
// The nodes are spread on a periodic grid twice as fine as the modes need, by the bell exp(beta (sqrt(1 - z^2) - 1))
// of Barnett, Magland and af Klinteberg (SIAM J. Sci. Comput. 41, C479, 2019). After an FFT of that grid, each mode is
// divided by the bell's transform.
//
// backends/cuda/transforms.py launches these functions. They have no twin: on the processor FINUFFT does this work.

// The bell covers at most so many grid points, each of which gains about a digit. Mirrored in cuda/transforms.py.
constexpr int WIDEST_SPREAD = 16;

// One node's weights on `count` grid points of one axis, from `first` on. An axis of one point is not transformed.
template <class S> struct Footprint {
    S weights[WIDEST_SPREAD];
    int first, count;

    // `turns` is the node's position in periods of the grid.
    FORMULA Footprint(double turns, int length, int width, S beta) : first(0), count(length > 1 ? width : 1) {
        weights[0] = S(1);
        if (length == 1) return;
        const double place = (turns - floor(turns)) * length;
        const double start = ceil(place - 0.5 * width);
        first = int(start) + length;  // a period is added, so that % sees no negative index
        for (int j = 0; j < width; ++j) {
            const S z = (S(start - place) + S(j)) * (S(2) / S(width));
            // This is the bell, with the cancellation taken out of its exponent.
            weights[j] = exponential(-beta * z * z / (S(1) + root(larger(S(1) - z * z, S(0)))));
        }
    }
};

// Spreads one node of the triangle `corners`. `rule` has the node's three barycentric coordinates and its weight.
// `band` has two vectors, in turns per unit length: the step between modes, and the band's middle mode, which a phase
// moves to zero. `strength` and `grid` hold real and imaginary parts in turn.
template <class S>
FORMULA void spread_node(const double* points, const int* corners, const double* strength, const double* rule,
                         const double* band, Index3 grid_shape, int width, S beta, S* grid) {
    Vec3<double> place{0, 0, 0};
    for (int c = 0; c < 3; ++c) add_scaled(place, rule[c], vector_at(points, corners[c]));
    const double turns = dot(place, vector_at(band, 1));
    const Complex<S> value = plane_wave(S(2 * PI) * S(turns - rint(turns))) *
                             Complex<S>{S(strength[0] * rule[3]), S(strength[1] * rule[3])};
    const Footprint<S> x(place.x * band[0], grid_shape.i, width, beta);
    const Footprint<S> y(place.y * band[1], grid_shape.j, width, beta);
    const Footprint<S> z(place.z * band[2], grid_shape.k, width, beta);
    for (int a = 0; a < x.count; ++a)
        for (int b = 0; b < y.count; ++b) {
            const int i = (x.first + a) % grid_shape.i;
            const int j = (y.first + b) % grid_shape.j;
            S* line = grid + 2 * ((i * (long long)grid_shape.j + j) * grid_shape.k);
            const Complex<S> share = scaled(value, x.weights[a] * y.weights[b]);
            for (int c = 0; c < z.count; ++c) {
                atomicAdd(line + 2 * ((z.first + c) % grid_shape.k), share.re * z.weights[c]);
                atomicAdd(line + 2 * ((z.first + c) % grid_shape.k) + 1, share.im * z.weights[c]);
            }
        }
}

// Returns one mode of the transformed grid. `corrections` has the factors that undo the bell, for each axis in turn.
template <class C, class S>
FORMULA C unspread_mode(const C* grid, const S* corrections, Index3 grid_shape, Index3 modes, Index3 at) {
    const auto wrapped = [](int index, int count, int length) { return (index - count / 2 + length) % length; };
    const long long line =
        wrapped(at.i, modes.i, grid_shape.i) * (long long)grid_shape.j + wrapped(at.j, modes.j, grid_shape.j);
    return grid[line * grid_shape.k + wrapped(at.k, modes.k, grid_shape.k)] *
           (corrections[at.i] * corrections[modes.i + at.j] * corrections[modes.i + modes.j + at.k]);
}
