// The product of a sparse matrix of equal dense blocks, or of its transpose, with a vector.
//
// The vector and the result are cut into groups, as the matrix is cut into blocks. Each group of the result has a list
// of entries, and an entry names a block and the group of the vector that it multiplies:
//
//   product:     out[group][row]    += sum over entries and columns of values[block][row][column] x[other][column]
//   transposed:  out[group][column] += sum over entries and rows    of values[block][row][column] x[other][row]
//
// The values may be stored as S = float, which halves the memory that is read. The sums are in float64 either way.
// An item is `at_once` consecutive outputs of one group: all of them on a processor, and one on a GPU.
// Its scratch memory has room for `at_once` values of type Lanes.
//
// Twin: backends/reference/block_products.py.

// The outputs of one item.
struct OutputRange {
    long long group;
    int first, count;

    FORMULA OutputRange(long long item, int outputs, int at_once) {
        const int items_per_group = (outputs + at_once - 1) / at_once;
        group = item / items_per_group;
        first = int(item % items_per_group) * at_once;
        count = smaller(at_once, outputs - first);
    }
};

template <class S> struct BlockProduct {
    FORMULA static void run(long long item, Scratch sums,
                            const S* values,     // (blocks, rows, columns)
                            const int* starts,   // (groups + 1): where each group's entries start
                            const int* entries,  // (entries, 2): the block, and the group of x
                            const double* x, int rows, int columns, int at_once, double* out) {
        const OutputRange range(item, rows, at_once);
        double* const outputs = out + range.group * rows + range.first;
        const int in_whole_packs = columns - columns % LANES;
        for (int row = 0; row < range.count; ++row) sums[row] = 0.0;
        for (long long entry = starts[range.group]; entry < starts[range.group + 1]; ++entry) {
            const S* numbers = values + ((long long)entries[2 * entry] * rows + range.first) * columns;
            const double* const inputs = x + (long long)entries[2 * entry + 1] * columns;
            for (int row = 0; row < range.count; ++row, numbers += columns) {
                Lanes sum = sums[row];
                for (int column = 0; column < in_whole_packs; column += LANES)
                    sum += load_lanes(numbers + column) * load_lanes(inputs + column);
                sums[row] = sum;
                for (int column = in_whole_packs; column < columns; ++column)
                    outputs[row] += numbers[column] * inputs[column];
            }
        }
        for (int row = 0; row < range.count; ++row) outputs[row] += sum_of_lanes(sums[row]);
    }
};

// This has the same parameters. Here the lanes hold neighbouring outputs, so the block is still read in its own order.
template <class S> struct TransposedBlockProduct {
    FORMULA static void run(long long item, Scratch sums, const S* values, const int* starts, const int* entries,
                            const double* x, int rows, int columns, int at_once, double* out) {
        const OutputRange range(item, columns, at_once);
        double* const outputs = out + range.group * columns + range.first;
        const int packs = range.count / LANES;
        for (int pack = 0; pack < packs; ++pack) sums[pack] = 0.0;
        for (long long entry = starts[range.group]; entry < starts[range.group + 1]; ++entry) {
            const S* numbers = values + (long long)entries[2 * entry] * rows * columns + range.first;
            const double* const inputs = x + (long long)entries[2 * entry + 1] * rows;
            for (int row = 0; row < rows; ++row, numbers += columns) {
                const double input = inputs[row];
                for (int pack = 0; pack < packs; ++pack) sums[pack] += load_lanes(numbers + pack * LANES) * input;
                for (int column = packs * LANES; column < range.count; ++column)
                    outputs[column] += numbers[column] * input;
            }
        }
        for (int pack = 0; pack < packs; ++pack)
            for (int lane = 0; lane < LANES; ++lane) outputs[pack * LANES + lane] += lane_of(sums[pack], lane);
    }
};
