// Python bindings. Each call runs on one thread without the GIL; beleggia/backends/host.py shares out the work.
#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/complex.h>
#include <nanobind/stl/vector.h>

#include <complex>
#include <cstdlib>
#include <cstring>
#include <memory>
#include <vector>

#include "fft_plan.h"
#include "loops.h"
#include "tiles.h"
#include "trees.h"

namespace nb = nanobind;

namespace {

template <class T, nb::ssize_t... Lengths>
using Array = nb::ndarray<T, nb::shape<Lengths...>, nb::c_contig, nb::device::cpu>;
using Numbers = Array<const double, -1>;
using Points = Array<const double, -1, 3>;
using Indices = Array<const int, -1>;
using Blocks = Array<const int, -1, 2>;
using Spacing = Array<const double, 3, 3>;
using Shape = Array<const int, 3>;
using Factors = Array<const std::complex<double>, -1>;
template <class T, size_t Dimensions> using Strided = nb::ndarray<T, nb::ndim<Dimensions>, nb::device::cpu>;

// The widest instruction set that this processor has, unless BELEGGIA_INSTRUCTION_SET names a narrower one.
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

const Loops* loops;

void require(bool condition, const char* message) {
    if (!condition) throw nb::value_error(message);
}

Rows rows_of(const Numbers& numbers, int first, int last) {
    require(0 <= first && first <= last && size_t(last) <= numbers.size(), "rows lie outside the table");
    return {numbers.data(), first, last};
}

Lattice lattice_of(const Spacing& spacing, const Shape& shape) { return {spacing.data(), shape.data()}; }

Places places_of(const Points& points, size_t columns) {
    require(columns == points.shape(0), "out must have one column for each point");
    return {points.data(), {}, 0, columns};
}

// Each block is a range of the numbers, small enough to stay in cache while all the points pass over it.
void add_blocks(const char* formula, const Numbers& numbers, const Blocks& blocks, const Places& places,
                const Strided<double, 2>& out) {
    const bool pairs = out.shape(0) == 2 && out.stride(0) == 1 && out.stride(1) == 2;
    require(pairs || out.shape(1) <= 1 || out.stride(1) == 1, "out must have contiguous rows, or be complex");
    const Sums sums{out.data(), int(out.shape(0)), long(out.stride(0)), pairs};
    const Sum sum = loops->find_sum(formula);
    require(sum.add && sum.width == sums.width, "no formula has this name and width");
    for (size_t block = 0; block < blocks.shape(0); ++block)
        sum.add(rows_of(numbers, blocks(block, 0), blocks(block, 1)), places, sums);
}

void add_sum(const char* formula, Numbers numbers, Blocks blocks, Points points, Strided<double, 2> out) {
    add_blocks(formula, numbers, blocks, places_of(points, out.shape(1)), out);
}

void add_sum_on_lattice(const char* formula, Numbers numbers, Blocks blocks, Spacing spacing, Shape shape, size_t first,
                        Strided<double, 2> out) {
    add_blocks(formula, numbers, blocks, {nullptr, lattice_of(spacing, shape), first, out.shape(1)}, out);
}

void add_listed(const char* formula, Numbers numbers, Blocks bounds, Blocks ranges, Points points, Strided<double, 2> out) {
    const Sum sum = loops->find_sum(formula);
    require(sum.add_listed && size_t(sum.width) == out.shape(0), "no formula has this name and width");
    require(points.shape(0) == 16 * bounds.shape(0) && out.stride(1) == 1, "one list for each group of 16 points");
    const Sums sums{out.data(), sum.width, long(out.stride(0)), false};
    sum.add_listed(numbers.data(), {bounds.data(), ranges.data()}, places_of(points, out.shape(1)), sums);
}

// The caller has checked the arguments against the kernel's declaration. `room` counts packs.
void run_items(const char* kernel, long long first, long long last, size_t room,
               const std::vector<nb::ndarray<nb::ro, nb::c_contig, nb::device::cpu>>& arguments) {
    struct alignas(64) WidestPack { double lanes[8]; };
    const std::unique_ptr<WidestPack[]> packs(new WidestPack[room + 1]);
    std::vector<void*> addresses;
    for (const auto& argument : arguments) addresses.push_back(const_cast<void*>(argument.data()));
    require(loops->run_items(kernel, {first, last, packs.get()}, addresses.data()), "no kernel has this name");
}

using Returned = nb::ndarray<nb::numpy, int>;

Returned handed_over(std::vector<int>&& values, size_t columns) {
    auto* kept = new std::vector<int>(std::move(values));
    const nb::capsule owner(kept, [](void* vector) noexcept { delete static_cast<std::vector<int>*>(vector); });
    return Returned(kept->data(), {kept->size() / columns, columns}, owner);
}

void halve(Array<const double, -1, 4> items, int leaf, Array<int, -1> order, Array<double, -1, 4> spheres) {
    require(order.size() == items.shape(0) && spheres.shape(0) / 2 * leaf >= order.size(), "too few leaves");
    trees::halve(items.data(), long(order.size()), leaf, long(spheres.shape(0) / 2), order.data(), spheres.data());
}

std::vector<Returned> pair_nodes(Array<const double, -1, 4> targets, Indices first_points, Points points,
                                 Array<const double, -1, 4> sources, Numbers strengths, double allowed, int top_order,
                                 int derivatives, int decay, int inner_nodes) {
    require(strengths.size() == sources.shape(0) && 2 * first_points.size() == targets.shape(0), "one entry for each node");
    trees::Pairing pairing{targets.data(), sources.data(), strengths.data(), points.size() ? points.data() : nullptr,
                           first_points.data(), int(targets.shape(0) / 2), int(sources.shape(0) / 2), allowed, top_order,
                           derivatives, decay, inner_nodes, {}, {}, {}, {}};
    {
        const nb::gil_scoped_release without_gil;
        pairing.run();
    }
    return {handed_over(std::move(pairing.across), 3), handed_over(std::move(pairing.outer), 3),
            handed_over(std::move(pairing.near), 2)};
}

std::vector<Returned> faces_near_tiles(Points points, Array<const int, -1, 3> triangles, Indices faces, Spacing spacing,
                                       Shape shape) {
    require(faces.size() == triangles.shape(0), "one face for each triangle");
    tiles::Lists lists;
    {
        const nb::gil_scoped_release without_gil;
        lists = tiles::faces_near(points.data(), triangles.data(), faces.data(), long(faces.size()), lattice_of(spacing, shape));
    }
    return {handed_over(std::move(lists.counts), 1), handed_over(std::move(lists.faces), 1)};
}

void near_surface(Numbers numbers, Array<const double, -1, 4> terms, Array<const int, -1, 3> corners, Indices bounds,
                  Indices rows, Spacing spacing, Shape shape, Array<double, -1, -1, 8, 8, 8> out) {
    require(out.shape(0) == corners.shape(0) && bounds.size() == corners.shape(0) + 1, "one entry for each tile");
    const Tiles tiles{corners.data(), bounds.data(), rows.data(), corners.shape(0)};
    require(out.shape(1) == 3 || out.shape(1) == 6, "out must have three components or six");
    loops->near_surface[out.shape(1) == 6](rows_of(numbers, 0, 0), terms.data(), int(terms.shape(0)), tiles,
                                           lattice_of(spacing, shape), out.data());
}

// The array's last two axes as a matrix of real numbers S, starting `offset` elements in.
template <class S, class Source> Matrix<S> matrix_of(const Source& array, long offset = 0) {
    const long parts = array.itemsize() / sizeof(S), last = array.ndim() - 1;
    require(array.shape(last) <= 1 || array.stride(last) == 1, "rows must be contiguous");
    return {reinterpret_cast<S*>(array.data() + offset), long(array.shape(last - 1)), parts * long(array.shape(last)),
            parts * long(array.stride(last - 1))};
}

Fft fft_of(int length, const Factors& factors, size_t modes, size_t spread, size_t kept) {
    require(FftPlan::supports(length), "this length is not supported");
    require(factors.size() == modes && spread % 2 && spread <= size_t(length) && kept <= size_t(length),
            "the band and the result must fit the length");
    return FftPlan::of(length, reinterpret_cast<const double*>(factors.data()));
}

template <class S>
void inverse_of_columns(Strided<const std::complex<S>, 3> band, Factors factors, int length,
                        Strided<std::complex<S>, 3> out) {
    require(out.shape(0) == band.shape(0) && out.shape(2) == band.shape(2), "out must have the band's columns");
    const Fft fft = fft_of(length, factors, band.shape(1), band.shape(1), out.shape(1));
    for (long plane = 0; plane < long(band.shape(0)); ++plane)
        loops->Transforms<S>::inverse_of_columns(fft, matrix_of<const S>(band, plane * band.stride(0)),
                                                 matrix_of<S>(out, plane * out.stride(0)));
}

template <class S>
void add_inverse_of_rows(Strided<const std::complex<S>, 2> band, Factors factors, int length, Strided<S, 2> out) {
    require(out.shape(0) == band.shape(0), "out must have the band's rows");
    const Fft fft = fft_of(length, factors, band.shape(1), 2 * band.shape(1) - 1, out.shape(1));
    loops->Transforms<S>::add_inverse_of_rows(fft, matrix_of<const S>(band), matrix_of<S>(out));
}

}  // namespace

NB_MODULE(_beleggia_kernels, module) {
    loops = &choose_loops();
    module.attr("instruction_set") = loops->instruction_set;
    const nb::call_guard<nb::gil_scoped_release> without_gil;
    module.def("add_sum", add_sum, without_gil);
    module.def("add_sum_on_lattice", add_sum_on_lattice, without_gil);
    module.def("add_listed", add_listed, without_gil);
    module.def("run_items", run_items, without_gil);
    module.def("halve", halve, without_gil);
    module.def("pair_nodes", pair_nodes);
    module.def("faces_near_tiles", faces_near_tiles);
    module.def("near_surface", near_surface, without_gil);
    module.def("can_transform", FftPlan::supports);
    module.def("inverse_of_columns", inverse_of_columns<double>, without_gil);
    module.def("inverse_of_columns", inverse_of_columns<float>, without_gil);
    module.def("add_inverse_of_rows", add_inverse_of_rows<double>, without_gil);
    module.def("add_inverse_of_rows", add_inverse_of_rows<float>, without_gil);
}
