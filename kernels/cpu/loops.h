// What loops.cpp offers, once for each instruction set. Arrays with no stride are contiguous.
#pragma once
#include <cstddef>

// A `long` has only 32 bits on Windows.
using Long = long long;

struct Rows { const double* numbers; int first, last; };

// `spacing` is as lattice_point takes it.
struct Lattice { const double* spacing; const int* shape; };

// A list of points or, without one, the lattice's points from the flat index `first` on.
struct Places {
    const double* list;
    Lattice lattice;
    std::size_t first, count;
};

// Number c of point i stands at numbers[c * stride + i], or for `pairs` at numbers[2 * i + c].
struct Sums {
    double* numbers;
    int width;
    Long stride;
    bool pairs;
};

// Group g of the points takes ranges[bounds[2 g]] up to ranges[bounds[2 g + 1]]; each range is two numbers.
struct Lists { const int *bounds, *ranges; };

// A formula's loops; one that it does not have is null.
struct Sum {
    int width;
    void (*add)(Rows, const Places&, Sums out);
    void (*add_listed)(const double* numbers, Lists, const Places&, Sums out);
};

// `room` is aligned for any pack.
struct Items { long long first, last; void* room; };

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
constexpr int COLUMNS_AT_ONCE = 32;

struct Fft {
    int length;
    const int *radices, *places;
    const double *turns, *factors;  // complex: exp(2 pi i j / length), and what each mode is multiplied by
    void* scratch;                  // for (length | 1) x COLUMNS_AT_ONCE complex numbers, aligned for any pack
};

template <class S> struct Transforms {
    void (*inverse_of_columns)(const Fft&, Matrix<const S> band, Matrix<S> out);
    void (*add_inverse_of_rows)(const Fft&, Matrix<const S> band, Matrix<S> out);
};

struct Loops : Transforms<float>, Transforms<double> {
    const char* instruction_set;
    Sum (*find_sum)(const char* formula);
    // `arguments` are the addresses of the kernel's arrays and numbers. False for an unknown name.
    bool (*run_items)(const char* kernel, Items, void** arguments);
    // Fills out[tile][component][8][8][8] with the near-surface term, for one density of poles or for three.
    void (*near_surface[2])(Rows, const double* terms, int term_count, Tiles, const Lattice&, double* out);
};

namespace baseline { extern const Loops loops; }
namespace avx2 { extern const Loops loops; }
namespace avx512 { extern const Loops loops; }
