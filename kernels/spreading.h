// The GPU's non-uniform FFT: points are spread on a grid twice as fine as the modes need, by the kernel
// exp(beta (sqrt(1 - z^2) - 1)) of Barnett, Magland and af Klinteberg (SIAM J. Sci. Comput. 41, C479, 2019).
// On the processor FINUFFT does this work.
constexpr int WIDEST_SPREAD = 16;

// One point's weights along one axis. An axis of one cell is not transformed.
template <class S> struct Footprint {
    S weights[WIDEST_SPREAD];
    int first, count;

    FORMULA Footprint(double turns, int cells, int width, S beta) : first(0), count(cells > 1 ? width : 1) {
        weights[0] = S(1);
        if (cells == 1) return;
        const double place = (turns - floor(turns)) * cells, start = ceil(place - 0.5 * width);
        first = int(start) + cells;
        for (int j = 0; j < width; ++j) {
            const S z = (S(start - place) + S(j)) * (S(2) / S(width));
            weights[j] = exponential(-beta * z * z / (S(1) + root(larger(S(1) - z * z, S(0)))));
        }
    }
};

// Spreads one node of one triangle. `rule` has three barycentric coordinates and a weight for each node.
// `band` has, for each axis, the turns in a unit length of the lowest mode; and then those of the middle one.
template <class S>
FORMULA void spread_node(const double* points, const int* corners, const double* strength, const double* rule,
                         const double* band, Index3 cells, int width, S beta, S* grid) {
    Vec3<double> place{0, 0, 0};
    for (int c = 0; c < 3; ++c) add_scaled(place, rule[c], vector_at(points, corners[c]));
    const double turns = dot(place, vector_at(band, 1));
    const Complex<S> value = plane_wave(S(2 * PI) * S(turns - rint(turns))) *
                             Complex<S>{S(strength[0] * rule[3]), S(strength[1] * rule[3])};
    const Footprint<S> x(place.x * band[0], cells.i, width, beta), y(place.y * band[1], cells.j, width, beta),
        z(place.z * band[2], cells.k, width, beta);
    for (int a = 0; a < x.count; ++a)
        for (int b = 0; b < y.count; ++b) {
            S* line = grid + 2 * (((x.first + a) % cells.i * (long long)cells.j + (y.first + b) % cells.j) * cells.k);
            const Complex<S> share = scaled(value, x.weights[a] * y.weights[b]);
            for (int c = 0; c < z.count; ++c) {
                atomicAdd(line + 2 * ((z.first + c) % cells.k), share.re * z.weights[c]);
                atomicAdd(line + 2 * ((z.first + c) % cells.k) + 1, share.im * z.weights[c]);
            }
        }
}

// One mode of the transformed grid. `corrections` undoes the kernel, axis after axis.
template <class C, class S>
FORMULA C unspread_mode(const C* grid, const S* corrections, Index3 cells, Index3 modes, Index3 at) {
    const auto cell = [](int index, int count, int length) { return (index - count / 2 + length) % length; };
    const long long line = cell(at.i, modes.i, cells.i) * (long long)cells.j + cell(at.j, modes.j, cells.j);
    return grid[line * cells.k + cell(at.k, modes.k, cells.k)] *
           (corrections[at.i] * corrections[modes.i + at.j] * corrections[modes.i + modes.j + at.k]);
}
