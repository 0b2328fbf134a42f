// The arithmetic of scalar.h on a Pack: one SIMD register of LANES doubles, in the vector types of GCC and Clang.
// A comparison gives a Mask, with which `select` chooses lane by lane.

// A FORMULA is always inlined. A LONG_FORMULA is compiled once and called, which keeps the code small.
#define FORMULA inline __attribute__((always_inline))
#define LONG_FORMULA __attribute__((flatten, noinline))
#define CALLED_FORMULA LONG_FORMULA
#define UNROLL _Pragma("GCC unroll 16")
#define NO_UNROLL _Pragma("GCC unroll 1")

#if defined(__AVX512F__)
constexpr int LANES = 8;
#elif defined(__AVX2__)
constexpr int LANES = 4;
#else
constexpr int LANES = 2;
#endif
// See EdgeMeans in amplitude.h, which has one bit of a 64-bit word for each.
constexpr unsigned REMEMBERED_EDGES = 64;

typedef double Doubles __attribute__((vector_size(8 * LANES)));
typedef decltype(Doubles{} < Doubles{}) Integers;
typedef unsigned long long Bits __attribute__((vector_size(8 * LANES)));

struct Pack {
    Doubles lanes;
    Pack() = default;
    FORMULA Pack(Doubles values) : lanes(values) {}
    FORMULA Pack(double value) : lanes(value - Doubles{}) {}  // the same value in every lane
    FORMULA Bits bits() const { return (Bits)lanes; }
};

FORMULA Pack operator+(Pack a, Pack b) { return a.lanes + b.lanes; }
FORMULA Pack operator-(Pack a, Pack b) { return a.lanes - b.lanes; }
FORMULA Pack operator*(Pack a, Pack b) { return a.lanes * b.lanes; }
FORMULA Pack operator/(Pack a, Pack b) { return a.lanes / b.lanes; }
FORMULA Pack operator-(Pack a) { return -a.lanes; }
FORMULA void operator+=(Pack& a, Pack b) { a = a + b; }
FORMULA void operator-=(Pack& a, Pack b) { a = a - b; }
FORMULA Pack magnitude(Pack a) { return (Doubles)(a.bits() & ~(1ULL << 63)); }

#if defined(__AVX512F__)
struct Mask { __mmask8 lanes; };
FORMULA Mask operator<(Pack a, Pack b) { return {_mm512_cmp_pd_mask(a.lanes, b.lanes, _CMP_LT_OQ)}; }
FORMULA Pack select(Mask mask, Pack yes, Pack no) {
    return (Doubles)_mm512_mask_blend_pd(mask.lanes, no.lanes, yes.lanes);
}
FORMULA bool any(Mask mask) { return mask.lanes != 0; }
FORMULA Pack root(Pack a) { return (Doubles)_mm512_maskz_sqrt_pd(0xff, a.lanes); }
// A root or its inverse from the 14-bit estimate and one step of fourth order, which leaves the slow divider free.
FORMULA Pack refined(Pack a, bool times_a) {
    const Pack guess = (Doubles)_mm512_maskz_rsqrt14_pd(0xff, a.lanes);
    const Pack product = a * guess;
    const Pack miss = 1.0 - product * guess;
    const Pack rough = times_a ? product : guess;
    // This is the Taylor series of rough / sqrt(1 - miss).
    return rough + rough * miss * (0.5 + miss * (0.375 + miss * 0.3125));
}
FORMULA Pack positive_root(Pack a) { return refined(a, true); }
FORMULA Pack inverse_root(Pack a) { return refined(a, false); }
#else
struct Mask { Integers lanes; };
FORMULA Mask operator<(Pack a, Pack b) { return {a.lanes < b.lanes}; }
FORMULA Pack select(Mask mask, Pack yes, Pack no) { return mask.lanes ? yes.lanes : no.lanes; }
#if defined(__AVX2__)
FORMULA bool any(Mask mask) { return _mm256_movemask_pd((Doubles)mask.lanes) != 0; }
FORMULA Pack root(Pack a) { return (Doubles)_mm256_sqrt_pd(a.lanes); }
#else
FORMULA bool any(Mask mask) { return (mask.lanes[0] | mask.lanes[1]) != 0; }
FORMULA Pack root(Pack a) { return Doubles{__builtin_sqrt(a.lanes[0]), __builtin_sqrt(a.lanes[1])}; }
#endif
FORMULA Pack positive_root(Pack a) { return root(a); }
FORMULA Pack inverse_root(Pack a) { return 1.0 / root(a); }
#endif

FORMULA Mask operator>(Pack a, Pack b) { return b < a; }
FORMULA Mask operator&(Mask a, Mask b) { return {decltype(a.lanes)(a.lanes & b.lanes)}; }
FORMULA Mask operator!(Mask a) { return {decltype(a.lanes)(~a.lanes)}; }

// An item kernel computes in single packs. from_lanes makes one from a function of the lane's number.
using Lanes = Pack;
template <class Value> FORMULA Lanes from_lanes(Value value_of) {
    Doubles values{};
    UNROLL
    for (int lane = 0; lane < LANES; ++lane) values[lane] = value_of(lane);
    return values;
}
FORMULA double lane_of(const Lanes& lanes, int lane) { return lanes.lanes[lane]; }
FORMULA double sum_of_lanes(const Lanes& lanes) {
    double sum = 0;
    UNROLL
    for (int lane = 0; lane < LANES; ++lane) sum += lanes.lanes[lane];
    return sum;
}
// These read LANES consecutive numbers, which need not be aligned.
FORMULA Lanes load_lanes(const double* numbers) {
    Doubles values;
    memcpy(&values, numbers, sizeof values);
    return values;
}
FORMULA Lanes load_lanes(const float* numbers) {
#if defined(__AVX512F__)
    return (Doubles)_mm512_maskz_cvtps_pd(0xff, _mm256_loadu_ps(numbers));
#elif defined(__AVX2__)
    return (Doubles)_mm256_cvtps_pd(_mm_loadu_ps(numbers));
#else
    return Doubles{numbers[0], numbers[1]};
#endif
}

// An item's working array.
struct Scratch {
    Pack* start;
    FORMULA Pack& operator[](int index) const { return start[index]; }
    FORMULA Scratch after(int count) const { return {start + count}; }
};
