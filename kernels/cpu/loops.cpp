// The loops that run the formulas over batches of points, and the item kernels over items.
//
// This file is compiled once for each INSTRUCTION_SET, in a namespace of that name and with no library templates, so
// that no wide instruction leaks into shared code. Twin: backends/numpy_loops.py.
#include "loops.h"

#include <math.h>
#include <string.h>
#if defined(__AVX2__)
#include <immintrin.h>
#endif

namespace INSTRUCTION_SET {
namespace {

using std::size_t;

#include "lanes.h"
#include "elementary.h"
#include "batches.h"
#include "shuffles.h"

#include "../vector.h"
#include "../amplitude.h"
#include "../window.h"
#include "../facet.h"
#include "../closed_form.h"
#include "../far_field.h"
#include "../near_surface.h"
#include "../face_rows.h"
#include "../harmonics.h"
#include "../translation.h"
#include "../moments.h"
#include "../projection.h"
#include "../special.h"
#include "../revolution.h"
#include "../ellipsoid.h"
#include "../curved.h"
#include "../panel_integrals.h"
#include "../point_sources.h"
#include "../tetrahedron_pairs.h"
#include "../block_products.h"

#include "fft.h"
#include "points.h"

static_assert(GROUP_SIZE == POINTS_PER_GROUP);

Table<double> table_of(Rows rows) { return {rows.numbers, rows.numbers, rows.first, rows.last}; }

FORMULA void add_to(double* out, Long available, Batch values) {
    add_to(out, available, values.low);
    add_to(out + LANES, available - LANES, values.high);
}

// Adds a and b in turn, as the real and imaginary parts of complex numbers.
FORMULA void add_pairs_to(double* out, Long available, Batch a, Batch b) {
    add_to(out, available, Batch(zipped<0>(a.low, b.low), zipped<1>(a.low, b.low)));
    add_to(out + BATCH, available - BATCH, Batch(zipped<0>(a.high, b.high), zipped<1>(a.high, b.high)));
}

template <class Formula> LONG_FORMULA void add_batch(const Table<double>& table, const Vec3<Batch>& point, Batch* sum) {
    Formula::add(table, point, sum);
}

// Adds the same rows at every point.
template <class Formula>
__attribute__((flatten, noinline))
void add_formula(Rows rows, const Places& places, Sums out) {
    const size_t count = places.count;
    for (size_t start = 0; start < count; start += BATCH) {
        Batch sum[Formula::width] = {};
        Formula::add(table_of(rows), load_batch(places, start), sum);
        if (Formula::width == 2 && out.is_complex) {
            add_pairs_to(out.numbers + 2 * start, 2 * (count - start), sum[0], sum[Formula::width - 1]);
            continue;
        }
        for (int c = 0; c < Formula::width; ++c) add_to(out.numbers + c * out.stride + start, count - start, sum[c]);
    }
}

// Adds at each group of points the rows of its list.
template <class Formula> void add_listed(const double* numbers, Lists lists, const Places& places, Sums out) {
    for (size_t start = 0; start < places.count; start += BATCH) {
        const int* list = lists.bounds + 2 * (start / GROUP_SIZE);
        if (list[0] == list[1]) continue;
        const Vec3<Batch> point = load_batch(places, start);
        Batch sum[Formula::width] = {};
        for (const int* range = lists.ranges + 2LL * list[0]; range < lists.ranges + 2LL * list[1]; range += 2)
            add_batch<Formula>({numbers, numbers, range[0], range[1]}, point, sum);
        for (int c = 0; c < Formula::width; ++c) add_to(out.numbers + c * out.stride + start, BATCH, sum[c]);
    }
}

// Returns the loops of the formula with this C++ name. backends/formulas.py declares the same names, and which of the
// two loops each has.
Sum find_sum(const char* name) {
#define PLAIN(Formula) if (!strcmp(name, #Formula)) return {Formula::width, add_formula<Formula>, nullptr}
#define LISTED(Formula) if (!strcmp(name, #Formula)) return {Formula::width, nullptr, add_listed<Formula>}
#define BOTH(Formula) if (!strcmp(name, #Formula)) return {Formula::width, add_formula<Formula>, add_listed<Formula>}
    PLAIN(Amplitude);
    PLAIN(CurvedAmplitude);
    PLAIN(Window);
    PLAIN(CloudTensor);
    PLAIN(CloudUnitPotentials);
    BOTH(FacetField<1>);
    BOTH(FacetField<3>);
    BOTH(FacetFieldGradient);
    BOTH(FacetPotential<1>);
    BOTH(FacetPotential<3>);
    BOTH(FacetPotential<4>);
    BOTH(CurvedField<TENSOR>);
    BOTH(CurvedField<UNIT_POTENTIALS>);
    BOTH(CurvedField<SCALAR_POTENTIAL>);
    BOTH(CurvedField<BOTH_POTENTIALS>);
    BOTH(CurvedField<H_FIELD>);
    BOTH(CurvedField<H_GRADIENT>);
    BOTH(DipoleAngles);
    BOTH(CurrentCurlTerms);
    LISTED(LocalExpansion<1>);
    LISTED(LocalExpansion<3>);
    LISTED(LocalExpansion<4>);
    LISTED(LocalExpansion<6>);
    LISTED(MultipoleExpansion<1>);
    LISTED(MultipoleExpansion<3>);
    LISTED(MultipoleExpansion<4>);
    LISTED(MultipoleExpansion<6>);
    LISTED(ProjectedPotential);
    LISTED(ProjectedExpansion);
    return {0, nullptr, nullptr};
}

// An item kernel's argument arrives as an address: that of a number, or of an array's first element.
template <class Parameter> struct Argument {
    static Parameter of(void* address) { return *static_cast<Parameter*>(address); }
};
template <class Element> struct Argument<Element*> {
    static Element* of(void* address) { return static_cast<Element*>(address); }
};

// Takes the arguments one by one, each as the type of the kernel's next parameter, and runs the items when none is
// left. The first argument is a null pointer, whose type lists the parameters that remain.
template <class Kernel, class... Taken>
__attribute__((flatten)) void run_with(void (*)(long long, Scratch), Items items, void**, Taken... taken) {
    for (long long item = items.first; item < items.last; ++item)
        Kernel::run(item, Scratch{static_cast<Pack*>(items.scratch)}, taken...);
}
template <class Kernel, class Next, class... Later, class... Taken>
void run_with(void (*)(long long, Scratch, Next, Later...), Items items, void** arguments, Taken... taken) {
    void (*remaining)(long long, Scratch, Later...) = nullptr;
    run_with<Kernel>(remaining, items, arguments + 1, taken..., Argument<Next>::of(*arguments));
}

bool run_items(const char* name, Items items, void** arguments) {
#define OFFER(Kernel) \
    if (!strcmp(name, #Kernel)) return run_with<Kernel>(decltype(&Kernel::run)(nullptr), items, arguments), true
    OFFER(FaceRows);
    OFFER(ExpansionRows);
    OFFER(Moments<false>);
    OFFER(Moments<true>);
    OFFER(Translation<MULTIPOLE_TO_MULTIPOLE>);
    OFFER(Translation<MULTIPOLE_TO_LOCAL>);
    OFFER(Translation<LOCAL_TO_LOCAL>);
    OFFER(PanelIntegrals<false>);
    OFFER(PanelIntegrals<true>);
    OFFER(TetrahedronPairs);
    OFFER(BlockProduct<float>);
    OFFER(BlockProduct<double>);
    OFFER(TransposedBlockProduct<float>);
    OFFER(TransposedBlockProduct<double>);
    return false;
}

// Fills out[tile][component] with the near-surface term. A batch that lies wholly beyond the grid gets zeros.
template <int C>
__attribute__((flatten))
void near_surface(Rows rows, const double* terms, int term_count, Tiles tiles, const Grid& grid, double* out) {
    constexpr int volume = TILE_SIDE * TILE_SIDE * TILE_SIDE;
    constexpr int width = FacetField<C>::width;
    const Table<double> table = table_of(rows);
    for (size_t tile = 0; tile < tiles.count; ++tile) {
        const int* corner = tiles.corners + 3 * tile;
        for (int code = 0; code < volume; code += BATCH) {
            bool on_grid = true;
            for (int axis = 0; axis < 3; ++axis) on_grid &= corner[axis] + tile_index(code, axis) < grid.shape[axis];
            const Vec3<Batch> point = paired(tile_pack(grid, corner, code), tile_pack(grid, corner, code + LANES));
            Batch sum[6] = {};
            for (int entry = tiles.bounds[tile]; on_grid && entry < tiles.bounds[tile + 1]; ++entry)
                add_near_face<C>(table, tiles.rows[entry], Polynomial<double>{terms, term_count}, point, sum);
            double values[6][BATCH];
            memcpy(values, sum, sizeof values);
            for (int lane = 0; lane < BATCH; ++lane) {
                const int at = code + lane;
                const int index = (tile_index(at, 0) * TILE_SIDE + tile_index(at, 1)) * TILE_SIDE + tile_index(at, 2);
                for (int c = 0; c < width; ++c)
                    out[(width * tile + c) * volume + index] = values[c][lane] * (0.25 / PI);
            }
        }
    }
}

}  // namespace

#define QUOTED(name) #name
#define NAME_OF(name) QUOTED(name)
const Loops loops{{transform_columns<float>, add_inverse_of_rows<float>},
                  {transform_columns<double>, add_inverse_of_rows<double>},
                  NAME_OF(INSTRUCTION_SET), find_sum, run_items, {near_surface<1>, near_surface<3>}};

}  // namespace INSTRUCTION_SET
