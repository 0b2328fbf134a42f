// The extension module _beleggia_kernels. Each function checks its arrays and hands them to the loops.
//
// A call runs on one thread without the GIL; backends/host.py shares out the work. backends/numpy_loops.py has the
// same functions in NumPy, and says what each does.
#include "binding.h"

#include <complex>
#include <cstdlib>
#include <cstring>
#include <memory>
#include <vector>

#include "fft_plan.h"
#include "item_checks.h"
#include "loops.h"
#include "tiles.h"
#include "trees.h"

namespace {

template <class T, int... Lengths> using Array = binding::View<T, true, Lengths...>;
using Numbers = Array<const double, -1>;
using Points = Array<const double, -1, 3>;
using Indices = Array<const int, -1>;
using Blocks = Array<const int, -1, 2>;
using Spacing = Array<const double, 3, 3>;
using Shape = Array<const int, 3>;
using Factors = Array<const std::complex<double>, -1>;
template <class T> using Strided2d = binding::View<T, false, -1, -1>;
template <class T> using Strided3d = binding::View<T, false, -1, -1, -1>;

// Returns the loops of the widest instruction set that this processor has,
// unless BELEGGIA_INSTRUCTION_SET names a narrower one.
const Loops& choose_loops() {
#if defined(WITH_X86_VARIANTS)
    const char* limit = std::getenv("BELEGGIA_INSTRUCTION_SET");
    const auto limited_to = [&](const Loops& loops) { return limit && !std::strcmp(limit, loops.instruction_set); };
    __builtin_cpu_init();
    if (!limited_to(baseline::loops) && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) {
        const bool wide = __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512dq");
        return wide && !limited_to(avx2::loops) ? avx512::loops : avx2::loops;
    }
#endif
    return baseline::loops;
}

using item_checks::require;

const Loops* loops;

// Checks that the range lies in the table. Some callers want only that check.
Rows rows_of(const Numbers& numbers, int first, int last) {
    require(0 <= first && first <= last && size_t(last) <= numbers.size(), "rows lie outside the table");
    return {numbers.data(), first, last};
}

Grid grid_of(const Spacing& spacing, const Shape& shape) { return {spacing.data(), shape.data()}; }

Places places_of(const Points& points, size_t columns) {
    require(columns == points.shape(0), "out must have one column for each point");
    return {points.data(), {}, 0, columns};
}

// Each block is a range of the numbers, small enough to stay in cache while all the points pass over it.
void add_blocks(const char* formula, const Numbers& numbers, const Blocks& blocks, const Places& places,
                const Strided2d<double>& out) {
    const bool is_complex = out.shape(0) == 2 && out.stride(0) == 1 && out.stride(1) == 2;
    require(is_complex || out.shape(1) <= 1 || out.stride(1) == 1, "out must have contiguous rows, or be complex");
    const Sums sums{out.data(), int(out.shape(0)), Long(out.stride(0)), is_complex};
    const Sum sum = loops->find_sum(formula);
    require(sum.add && sum.width == sums.width, "no formula has this name and width");
    for (size_t block = 0; block < blocks.shape(0); ++block)
        sum.add(rows_of(numbers, blocks.data()[2 * block], blocks.data()[2 * block + 1]), places, sums);
}

void add_sum(const char* formula, Numbers numbers, Blocks blocks, Points points, Strided2d<double> out) {
    add_blocks(formula, numbers, blocks, places_of(points, out.shape(1)), out);
}

void add_sum_on_lattice(const char* formula, Numbers numbers, Blocks blocks, Spacing spacing, Shape shape, size_t first,
                        Strided2d<double> out) {
    add_blocks(formula, numbers, blocks, {nullptr, grid_of(spacing, shape), first, out.shape(1)}, out);
}

void add_listed(const char* formula, Numbers numbers, Blocks bounds, Blocks ranges, Points points,
                Strided2d<double> out) {
    const Sum sum = loops->find_sum(formula);
    require(sum.add_listed && size_t(sum.width) == out.shape(0), "no formula has this name and width");
    require(points.shape(0) == POINTS_PER_GROUP * bounds.shape(0) && out.stride(1) == 1,
            "one list for each group of 16 points");
    for (size_t group = 0; group < bounds.shape(0); ++group) {
        const int* list = bounds.data() + 2 * group;
        const int count = int(ranges.shape(0));
        require(0 <= list[0] && list[0] <= list[1] && list[1] <= count, "a list lies outside the ranges");
        // Neighbouring groups often share their list.
        if (group && list[0] == list[-2] && list[1] == list[-1]) continue;
        for (Long range = list[0]; range < list[1]; ++range)
            rows_of(numbers, ranges.data()[2 * range], ranges.data()[2 * range + 1]);
    }
    const Sums sums{out.data(), sum.width, Long(out.stride(0)), false};
    sum.add_listed(numbers.data(), {bounds.data(), ranges.data()}, places_of(points, out.shape(1)), sums);
}

void run_items(const char* kernel, Long first, Long last, Long scratch_packs, std::vector<const Py_buffer*> arguments) {
    item_checks::check(kernel, {first, last, scratch_packs}, arguments);
    std::vector<void*> addresses;
    for (const Py_buffer* argument : arguments) addresses.push_back(argument->buf);
    // Scratch memory is counted in values of type Lanes, whose size depends on the instruction set.
    struct alignas(64) WidestPack { double lanes[8]; };
    const std::unique_ptr<WidestPack[]> packs(new WidestPack[scratch_packs + 1]);
    require(loops->run_items(kernel, {first, last, packs.get()}, addresses.data()), "no kernel has this name");
}

void halve(Array<const double, -1, 4> items, int leaf_size, Array<int, -1> order, Array<double, -1, 4> spheres) {
    require(order.size() == items.shape(0) && spheres.shape(0) / 2 * leaf_size >= order.size(), "too few leaves");
    trees::halve(items.data(), Long(order.size()), leaf_size, Long(spheres.shape(0) / 2), order.data(), spheres.data());
}

std::vector<binding::Matrix> pair_nodes(Array<const double, -1, 4> targets, Indices first_points, Points points,
                                        Array<const double, -1, 4> sources, Numbers charges, double allowed_error,
                                        int top_order, int derivatives, int decay, int local_clusters) {
    require(charges.size() == sources.shape(0) && 2 * first_points.size() == targets.shape(0),
            "one entry for each node");
    for (size_t leaf = 0; points.size() && leaf < first_points.size(); ++leaf) {
        const bool is_empty = targets.data()[4 * (first_points.size() + leaf) + 3] < 0;
        require(is_empty || size_t(first_points.data()[leaf]) + POINTS_PER_GROUP <= points.shape(0),
                "a leaf must hold 16 points");
    }
    trees::Pairing pairing{targets.data(),
                           sources.data(),
                           charges.data(),
                           points.size() ? points.data() : nullptr,
                           first_points.data(),
                           int(targets.shape(0) / 2),
                           int(sources.shape(0) / 2),
                           allowed_error,
                           top_order,
                           derivatives,
                           decay,
                           local_clusters};
    pairing.run();
    return {{pairing.multipole_to_local, 3}, {pairing.multipole_to_points, 3}, {pairing.direct, 2}};
}

std::vector<binding::Matrix> faces_near_tiles(Points points, Array<const int, -1, 3> triangles, Indices faces,
                                              Spacing spacing, Shape shape) {
    require(faces.size() == triangles.shape(0), "one face for each triangle");
    for (size_t corner = 0; corner < triangles.size(); ++corner)
        require(size_t(triangles.data()[corner]) < points.shape(0), "a corner lies outside the points");
    const tiles::Lists lists = tiles::faces_near(points.data(), triangles.data(), faces.data(), Long(faces.size()),
                                                 grid_of(spacing, shape));
    return {{lists.counts, 1}, {lists.faces, 1}};
}

void near_surface(Numbers numbers, Array<const double, -1, 4> terms, Array<const int, -1, 3> corners, Indices bounds,
                  Indices rows, Spacing spacing, Shape shape, Array<double, -1, -1, 8, 8, 8> out) {
    require(out.shape(0) == corners.shape(0) && bounds.size() == corners.shape(0) + 1, "one entry for each tile");
    for (size_t tile = 0; tile < corners.shape(0); ++tile) {
        const int first = bounds.data()[tile];
        const int last = bounds.data()[tile + 1];
        require(0 <= first && first <= last && size_t(last) <= rows.size(), "a tile's faces lie outside the list");
        for (int entry = first; entry < last; ++entry) rows_of(numbers, rows.data()[entry], rows.data()[entry]);
    }
    const Tiles tiles{corners.data(), bounds.data(), rows.data(), corners.shape(0)};
    require(out.shape(1) == 3 || out.shape(1) == 6, "out must have three components or six");
    loops->near_surface[out.shape(1) == 6](rows_of(numbers, 0, 0), terms.data(), int(terms.shape(0)), tiles,
                                           grid_of(spacing, shape), out.data());
}

// Returns the array's last two axes as a matrix of real numbers S, starting `offset` elements in.
template <class S, class Source> Matrix<S> matrix_of(const Source& array, Long offset = 0) {
    const Long parts = array.itemsize() / sizeof(S);
    const Long last = array.ndim() - 1;
    require(array.shape(last) <= 1 || array.stride(last) == 1, "rows must be contiguous");
    return {reinterpret_cast<S*>(array.data() + offset), Long(array.shape(last - 1)), parts * Long(array.shape(last)),
            parts * Long(array.stride(last - 1))};
}

// The band stores `modes`, which fill `spread` places of the transform with their conjugates; `kept` values are wanted.
Fft fft_of(int length, const Factors& factors, size_t modes, size_t spread, size_t kept) {
    require(FftPlan::supports(length), "this length is not supported");
    require(factors.size() == modes && spread % 2 && spread <= size_t(length) && kept <= size_t(length),
            "the band and the result must fit the length");
    return FftPlan::of(length, reinterpret_cast<const double*>(factors.data()));
}

template <class S>
void inverse_of_columns(Strided3d<const std::complex<S>> band, Factors factors, int length,
                        Strided3d<std::complex<S>> out) {
    require(out.shape(0) == band.shape(0) && out.shape(2) == band.shape(2), "out must have the band's columns");
    const Fft fft = fft_of(length, factors, band.shape(1), band.shape(1), out.shape(1));
    for (Long plane = 0; plane < Long(band.shape(0)); ++plane)
        loops->Transforms<S>::transform_columns(fft, matrix_of<const S>(band, plane * band.stride(0)),
                                                band.shape(1) / 2, false, matrix_of<S>(out, plane * out.stride(0)));
}

// The columns are padded with zeros to `length`.
template <class S>
void transform_padded_columns(Strided3d<const std::complex<S>> values, int length, int is_forward,
                              Strided3d<std::complex<S>> out) {
    require(out.shape(0) == values.shape(0) && out.shape(2) == values.shape(2), "out must have the values' columns");
    require(FftPlan::supports(length), "this length is not supported");
    require(values.shape(1) <= size_t(length) && out.shape(1) <= size_t(length),
            "the values and the result must fit the length");
    const Fft fft = FftPlan::of(length, nullptr);
    for (Long plane = 0; plane < Long(values.shape(0)); ++plane)
        loops->Transforms<S>::transform_columns(fft, matrix_of<const S>(values, plane * values.stride(0)), 0,
                                                is_forward, matrix_of<S>(out, plane * out.stride(0)));
}

template <class S>
void add_inverse_of_rows(Strided2d<const std::complex<S>> band, Factors factors, int length, Strided2d<S> out) {
    require(out.shape(0) == band.shape(0), "out must have the band's rows");
    const Fft fft = fft_of(length, factors, band.shape(1), 2 * band.shape(1) - 1, out.shape(1));
    loops->Transforms<S>::add_inverse_of_rows(fft, matrix_of<const S>(band), matrix_of<S>(out));
}

#define FUNCTION(name) {#name, binding::called<name>, METH_VARARGS, nullptr}
#define BY_PRECISION(name) {#name, binding::called_by_precision<name<double>, name<float>>, METH_VARARGS, nullptr}
PyMethodDef functions[] = {
    FUNCTION(add_sum), FUNCTION(add_sum_on_lattice), FUNCTION(add_listed), FUNCTION(run_items), FUNCTION(halve),
    FUNCTION(pair_nodes), FUNCTION(faces_near_tiles), FUNCTION(near_surface),
    {"can_transform", binding::called<FftPlan::supports>, METH_VARARGS, nullptr},
    BY_PRECISION(inverse_of_columns), BY_PRECISION(transform_padded_columns), BY_PRECISION(add_inverse_of_rows), {}};

PyModuleDef definition{
    PyModuleDef_HEAD_INIT, "_beleggia_kernels", nullptr, -1, functions, nullptr, nullptr, nullptr, nullptr};

}  // namespace

PyMODINIT_FUNC PyInit__beleggia_kernels() {
    loops = &choose_loops();
    PyObject* module = PyModule_Create(&definition);
    if (module && PyModule_AddStringConstant(module, "instruction_set", loops->instruction_set)) Py_CLEAR(module);
    return module;
}
