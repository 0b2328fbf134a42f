// What one GPU thread does to sum a formula at one point. backends/cuda/kernels.py calls these functions.
// The processor's loops are in cpu/loops.cpp, and the twins of both in backends/numpy_loops.py.

struct Index3 { int i, j, k; };

// Returns the indices of an element of a C-ordered array of shape (any, ny, nz).
FORMULA Index3 unravel(long long index, int ny, int nz) {
    const int line = int(index / nz);
    return {line / ny, line % ny, int(index - (long long)line * nz)};
}

// `places` lists points if ny is 0, and is a grid's spacing otherwise.
template <class G> FORMULA Vec3<G> place(const G* places, long long index, int ny, int nz) {
    if (ny == 0) return {places[3 * index], places[3 * index + 1], places[3 * index + 2]};
    const Index3 at = unravel(index, ny, nz);
    return grid_point<G>(places, at.i, at.j, at.k);
}

// Adds one block of rows into out[c * stride]. Other threads add other blocks to the same point, hence the atomics.
template <class Formula, class S, class G, class Out>
FORMULA void add_formula(const Table<S>& table, const Vec3<G>& point, Out* out, long long stride) {
    S sum[Formula::width] = {};
    Formula::add(table, point, sum);
    for (int c = 0; c < Formula::width; ++c) atomicAdd(out + c * stride, Out(sum[c]));
}

// Adds the rows in each of ranges[list[0] : list[1]], which are pairs (first, last). No other thread has this point.
template <class Formula>
FORMULA void add_listed(const double* numbers, const Vec3<double>& point, const int* list, const int* ranges,
                        double* out, long long stride) {
    double sum[Formula::width] = {};
    for (long long entry = list[0]; entry < list[1]; ++entry)
        Formula::add(Table<double>{numbers, numbers, ranges[2 * entry], ranges[2 * entry + 1]}, point, sum);
    for (int c = 0; c < Formula::width; ++c) out[c * stride] += sum[c];
}
