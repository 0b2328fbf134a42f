// The formulas run over packs of points. Compiled once for each INSTRUCTION_SET, in a namespace of
// that name and with no library templates, so that no wide instruction leaks into shared code.
#include "loops.h"

#include <string.h>
#if defined(__AVX2__)
#include <immintrin.h>
#endif

namespace INSTRUCTION_SET {
namespace {

using std::size_t;

#include "lanes.h"
#include "elementary.h"
#include "twins.h"
#include "shuffles.h"

#include "../vector.h"
#include "../amplitude.h"
#include "../window.h"
#include "../facet.h"
#include "../closed_form.h"
#include "../far_field.h"
#include "../near_surface.h"

#include "fft.h"
#include "points.h"

Table<double> table_of(Rows rows) { return {rows.numbers, rows.numbers, rows.first, rows.last}; }

FORMULA void add_to(double* out, long room, Batch values) {
    add_to(out, room, values.low);
    add_to(out + LANES, room - LANES, values.high);
}

FORMULA void add_pairs_to(double* out, long room, Batch a, Batch b) {
    add_to(out, room, Batch(zipped<0>(a.low, b.low), zipped<1>(a.low, b.low)));
    add_to(out + BATCH, room - BATCH, Batch(zipped<0>(a.high, b.high), zipped<1>(a.high, b.high)));
}

template <class Formula>
__attribute__((flatten, noinline))
bool add_formula(Rows rows, const Places& places, Sums out) {
    if (out.width != Formula::width) return false;
    const size_t count = places.count;
    for (size_t start = 0; start < count; start += BATCH) {
        Batch sum[Formula::width] = {};
        Formula::add(table_of(rows), load_batch(places, start), sum);
        if (Formula::width == 2 && out.pairs) {
            add_pairs_to(out.numbers + 2 * start, 2 * (count - start), sum[0], sum[Formula::width - 1]);
            continue;
        }
        for (int c = 0; c < Formula::width; ++c) add_to(out.numbers + c * out.stride + start, count - start, sum[c]);
    }
    return true;
}

bool add_sum(const char* formula, Rows rows, const Places& places, Sums out) {
#define OFFER(Formula) \
    if (!strcmp(formula, #Formula)) return add_formula<Formula>(rows, places, out)
    OFFER(Amplitude);
    OFFER(Window);
    OFFER(FacetTensor);
    OFFER(FacetAttraction);
    OFFER(CloudTensor);
    OFFER(CloudAttraction);
    OFFER(PatchAttraction);
    return false;
}

__attribute__((flatten))
void near_surface(Rows rows, const double* terms, int term_count, Tiles tiles, const Lattice& grid, double* out) {
    constexpr int volume = TILE * TILE * TILE;
    const Table<double> table = table_of(rows);
    for (size_t tile = 0; tile < tiles.count; ++tile) {
        const int* corner = tiles.corners + 3 * tile;
        for (int code = 0; code < volume; code += BATCH) {
            bool on_grid = true;
            for (int axis = 0; axis < 3; ++axis) on_grid &= corner[axis] + tile_index(code, axis) < grid.shape[axis];
            const Vec3<Batch> point = paired(tile_pack(grid, corner, code), tile_pack(grid, corner, code + LANES));
            Batch sum[6] = {};
            for (int entry = tiles.bounds[tile]; on_grid && entry < tiles.bounds[tile + 1]; ++entry)
                add_near_face(table, tiles.rows[entry], Polynomial<double>{terms, term_count}, point, sum);
            double values[6][BATCH];
            memcpy(values, sum, sizeof values);
            for (int lane = 0; lane < BATCH; ++lane) {
                const int at = code + lane;
                const int index = (tile_index(at, 0) * TILE + tile_index(at, 1)) * TILE + tile_index(at, 2);
                for (int c = 0; c < 6; ++c) out[(6 * tile + c) * volume + index] = values[c][lane] * (0.25 / PI);
            }
        }
    }
}

__attribute__((flatten))
void solid_angles(Rows rows, int rows_per_face, const Places& places, double* out) {
    const size_t count = places.count;
    for (int row = rows.first; row < rows.last; row += rows_per_face * FACET_ROW, out += count) {
        memset(out, 0, count * sizeof *out);
        for (size_t start = 0; start < count; start += BATCH) {
            const Batch angles = solid_angle<Batch>(table_of(rows), row, load_batch(places, start));
            add_to(out + start, count - start, angles);
        }
    }
}

}  // namespace

#define QUOTED(name) #name
#define NAME_OF(name) QUOTED(name)
const Loops loops{{inverse_of_columns<float>, add_inverse_of_rows<float>},
                  {inverse_of_columns<double>, add_inverse_of_rows<double>},
                  NAME_OF(INSTRUCTION_SET), add_sum, near_surface, solid_angles};

}  // namespace INSTRUCTION_SET
