// The interface between module.cpp, which is compiled once, and loops.cpp, which is compiled for each instruction set.
// It holds only plain data. Arrays with no stride are contiguous.
#pragma once
#include <cstddef>

// A `long` has only 32 bits on Windows.
using Long = long long;

// This is GROUP_SIZE of vector.h, for the files that cannot include the formulas.
constexpr int POINTS_PER_GROUP = 16;

// A table, and the range of its numbers that is to be summed.
struct Rows { const double* numbers; int first, last; };

// `spacing` is as grid_point takes it.
struct Grid { const double* spacing; const int* shape; };

// A list of points or, without one, the grid's points from the flat index `first` on.
struct Places {
    const double* list;
    Grid grid;
    std::size_t first, count;
};

// Number c of point i stands at numbers[c * stride + i], or if `is_complex` at numbers[2 * i + c].
struct Sums {
    double* numbers;
    int width;
    Long stride;
    bool is_complex;
};

// Group g of the points takes ranges[bounds[2 g]] up to ranges[bounds[2 g + 1]]; each range is two numbers.
struct Lists { const int *bounds, *ranges; };

// A formula's loops; one that it does not have is null.
struct Sum {
    int width;
    void (*add)(Rows, const Places&, Sums out);
    void (*add_listed)(const double* numbers, Lists, const Places&, Sums out);
};

// A range of an item kernel's items. `scratch` is aligned for any pack.
struct Items { long long first, last; void* scratch; };

struct Tiles {
    const int* corners;  // three grid indices a tile
    const int* bounds;   // a tile's faces are rows[bounds[tile] .. bounds[tile + 1])
    const int* rows;
    std::size_t count;
};

template <class S> struct Matrix {
    S* numbers;
    Long rows, columns, stride;
    __attribute__((always_inline)) S* row(Long index) const { return numbers + index * stride; }
};

// Columns are transformed in groups, so that each row gives several whole cache lines at a time.
// Mirrored in backends/host_fft.py.
constexpr int COLUMNS_AT_ONCE = 32;

// One transform's plan, which fft_plan.h makes and keeps, and the factors of its modes.
struct Fft {
    int length;
    const int* radices;  // their product is the length
    const int* places;   // where each value of the result stands after the transform
    const double* twiddles;  // complex: exp(2 pi i j / length)
    const double* factors;   // complex: what each mode is multiplied by, or null
    void* scratch;           // for (length | 1) x COLUMNS_AT_ONCE complex numbers, aligned for any pack
};

template <class S> struct Transforms {
    void (*transform_columns)(const Fft&, Matrix<const S> band, Long negative_modes, bool is_forward, Matrix<S> out);
    void (*add_inverse_of_rows)(const Fft&, Matrix<const S> band, Matrix<S> out);
};

struct Loops : Transforms<float>, Transforms<double> {
    const char* instruction_set;
    Sum (*find_sum)(const char* formula);
    // `arguments` are the addresses of the kernel's arrays and numbers. False for an unknown name.
    bool (*run_items)(const char* kernel, Items, void** arguments);
    // Fills out[tile][component][8][8][8] with the near-surface term, for one channel or for three.
    void (*near_surface[2])(Rows, const double* terms, int term_count, Tiles, const Grid&, double* out);
};

namespace baseline { extern const Loops loops; }
namespace avx2 { extern const Loops loops; }
namespace avx512 { extern const Loops loops; }
