// The arithmetic that the formulas need, for one GPU thread: T is float or double.
// cpu/lanes.h, cpu/elementary.h and cpu/batches.h offer most of these names for SIMD registers. They lack
// `exponential`, and a formula should not count on <=, ==, | or *= either.

// Each kernel uses only some of the formulas.
#pragma nv_diag_suppress declared_but_not_referenced

// A FORMULA is always inlined. A LONG_FORMULA is inlined here too, but not on the processor.
// A CALLED_FORMULA is never inlined, since its values and its caller's would not fit in the registers together.
#define FORMULA __device__ __forceinline__
#define LONG_FORMULA __device__ __forceinline__
#define CALLED_FORMULA __device__ __noinline__
#define UNROLL _Pragma("unroll")
#define NO_UNROLL _Pragma("unroll 1")

// What a kernel that works item by item computes in: here one number, on the processor a pack of LANES.
using Lanes = double;
constexpr int LANES = 1;
template <class Value> FORMULA Lanes from_lanes(Value value_of) { return value_of(0); }
FORMULA double lane_of(Lanes lanes, int) { return lanes; }
FORMULA double sum_of_lanes(Lanes lanes) { return lanes; }
template <class S> FORMULA Lanes load_lanes(const S* numbers) { return *numbers; }

// A thread's working array, interleaved with those of the other threads.
struct Scratch {
    double* start;
    long long stride;
    FORMULA double& operator[](int index) const { return start[index * stride]; }
    FORMULA Scratch after(int count) const { return {start + count * stride, stride}; }
};

// See EdgeMeans in amplitude.h. A longer array would leave the registers, so a GPU remembers nothing.
constexpr unsigned REMEMBERED_EDGES = 1;

FORMULA bool any(bool condition) { return condition; }
template <class T> FORMULA T select(bool condition, T yes, T no) { return condition ? yes : no; }

FORMULA float root(float x) { return sqrtf(x); }
FORMULA double root(double x) { return sqrt(x); }
FORMULA float magnitude(float x) { return fabsf(x); }
FORMULA double magnitude(double x) { return fabs(x); }
FORMULA float exponential(float x) { return expf(x); }
FORMULA double exponential(double x) { return exp(x); }
FORMULA float angle(float y, float x) { return atan2f(y, x); }
FORMULA double angle(double y, double x) { return atan2(y, x); }
// These two need x > 0, which lets the processor use a faster method.
template <class T> FORMULA T positive_root(T x) { return root(x); }
template <class T> FORMULA T inverse_root(T x) { return T(1) / root(x); }

// Returns ln((base + excess) / base), with no cancellation for a small excess. The processor needs excess >= 0.
FORMULA float log_ratio(float excess, float base) { return log1pf(excess / base); }
FORMULA double log_ratio(double excess, double base) { return log1p(excess / base); }

FORMULA void sine_cosine(double x, double& sine, double& cosine) { sincos(x, &sine, &cosine); }
FORMULA void sine_cosine(float x, float& sine, float& cosine) {
    // sincosf reduces large arguments in float64; sincospif never does. The small residual
    // restores what the rounding of x / pi lost.
    constexpr float OVER_PI = 0.318309886f;
    constexpr float ROUNDED_PI = 3.14159274f;
    constexpr float ROUNDED_PI_EXCESS = 8.74227766e-8f;
    const float half_turns = x * OVER_PI;
    const float residual = fmaf(half_turns, ROUNDED_PI_EXCESS, fmaf(half_turns, -ROUNDED_PI, x));
    float s, c;
    sincospif(half_turns, &s, &c);
    sine = s + residual * c;
    cosine = c - residual * s;
}

template <class T> FORMULA T sine_of(T x) {
    T sine, cosine;
    sine_cosine(x, sine, cosine);
    return sine;
}
