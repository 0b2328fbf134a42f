// The arithmetic that the formulas need, for one GPU thread: T is float or double.
// cpu/lanes.h offers the same names for SIMD packs. The formula headers include nothing, because
// NVRTC receives them as one text and has no standard library.
// Each kernel uses only some of the formulas.
#pragma nv_diag_suppress declared_but_not_referenced

#define FORMULA __device__ __forceinline__
#define UNROLL _Pragma("unroll")

// A longer array would leave the registers.
constexpr unsigned REMEMBERED_EDGES = 1;

FORMULA bool any(bool condition) { return condition; }
template <class T> FORMULA T select(bool condition, T yes, T no) { return condition ? yes : no; }

FORMULA float root(float x) { return sqrtf(x); }
FORMULA double root(double x) { return sqrt(x); }
FORMULA float magnitude(float x) { return fabsf(x); }
FORMULA double magnitude(double x) { return fabs(x); }
FORMULA float angle(float y, float x) { return atan2f(y, x); }
FORMULA double angle(double y, double x) { return atan2(y, x); }
template <class T> FORMULA T positive_root(T x) { return root(x); }
template <class T> FORMULA T inverse_root(T x) { return T(1) / root(x); }

// ln((base + excess) / base)
FORMULA float log_ratio(float excess, float base) { return log1pf(excess / base); }
FORMULA double log_ratio(double excess, double base) { return log1p(excess / base); }

FORMULA void sine_cosine(double x, double& sine, double& cosine) { sincos(x, &sine, &cosine); }
FORMULA void sine_cosine(float x, float& sine, float& cosine) {
    // sincosf reduces large arguments in float64; sincospif never does. The small residual
    // restores what the rounding of x / pi lost.
    const float half_turns = x * 0.318309886f;
    const float residual = fmaf(half_turns, 8.74227766e-8f, fmaf(half_turns, -3.14159274f, x));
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
