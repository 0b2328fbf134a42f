// A Batch is two packs in step, and is the type T in which the processor computes a formula. The formulas are long
// chains of dependent operations; a second, independent chain fills the processor's idle slots and halves the branches
// per point.
template <class Half> struct Pair {
    Half low, high;
    Pair() = default;
    FORMULA Pair(Half first, Half second) : low(first), high(second) {}
    FORMULA Pair(double value) : low(value), high(value) {}
};
using Batch = Pair<Pack>;
using BatchMask = Pair<Mask>;
constexpr int BATCH = 2 * LANES;  // its number of points

#define UNARY(Type, name) \
    FORMULA Type name(const Type& a) { return {name(a.low), name(a.high)}; }
#define BINARY(Result, Type, name) \
    FORMULA Result name(const Type& a, const Type& b) { return {name(a.low, b.low), name(a.high, b.high)}; }

UNARY(Batch, operator-)
UNARY(Batch, magnitude)
UNARY(Batch, root)
UNARY(Batch, sine_of)
UNARY(Batch, positive_root)
UNARY(Batch, inverse_root)
UNARY(BatchMask, operator!)
BINARY(Batch, Batch, operator+)
BINARY(Batch, Batch, operator-)
BINARY(Batch, Batch, operator*)
BINARY(Batch, Batch, operator/)
BINARY(BatchMask, Batch, operator<)
BINARY(BatchMask, Batch, operator>)
BINARY(BatchMask, BatchMask, operator&)
BINARY(Batch, Batch, log_ratio)
BINARY(Batch, Batch, angle)

FORMULA void operator+=(Batch& a, const Batch& b) { a = a + b; }
FORMULA void operator-=(Batch& a, const Batch& b) { a = a - b; }
FORMULA bool any(const BatchMask& mask) { return any(!((!mask.low) & (!mask.high))); }
FORMULA Batch select(const BatchMask& mask, const Batch& yes, const Batch& no) {
    return {select(mask.low, yes.low, no.low), select(mask.high, yes.high, no.high)};
}
FORMULA void sine_cosine(const Batch& x, Batch& sine, Batch& cosine) {
    sine_cosine(x.low, sine.low, cosine.low);
    sine_cosine(x.high, sine.high, cosine.high);
}
