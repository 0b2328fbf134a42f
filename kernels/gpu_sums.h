// What one GPU thread does in the sums of beleggia/backends/cuda/kernels.py.

struct Index3 { int i, j, k; };

FORMULA Index3 unravel(long long index, int ny, int nz) {
    const int line = int(index / nz);
    return {line / ny, line % ny, int(index - (long long)line * nz)};
}

// `places` lists points if ny is 0, and is a lattice's spacing otherwise.
template <class G> FORMULA Vec3<G> place(const G* places, long long index, int ny, int nz) {
    if (ny == 0) return {places[3 * index], places[3 * index + 1], places[3 * index + 2]};
    const Index3 at = unravel(index, ny, nz);
    return lattice_point<G>(places, at.i, at.j, at.k);
}

// Threads that take other blocks of rows add to the same point.
template <class Formula, class S, class G, class Out>
FORMULA void add_formula(const Table<S>& table, const Vec3<G>& point, Out* out, long long stride) {
    S sum[Formula::width] = {};
    Formula::add(table, point, sum);
    for (int c = 0; c < Formula::width; ++c) atomicAdd(out + c * stride, Out(sum[c]));
}

// `list` bounds the ranges of rows that the point's group takes.
template <class Formula>
FORMULA void add_listed(const double* numbers, const Vec3<double>& point, const int* list, const int* ranges,
                        double* out, long long stride) {
    double sum[Formula::width] = {};
    for (long long entry = list[0]; entry < list[1]; ++entry)
        Formula::add(Table<double>{numbers, numbers, ranges[2 * entry], ranges[2 * entry + 1]}, point, sum);
    for (int c = 0; c < Formula::width; ++c) out[c * stride] += sum[c];
}
