// Logarithm, arctangent, sine and cosine on packs, to a few units in the last place.
// The C library has no portable vector forms of them.

// Two interleaved Horner chains, which halves the latency.
template <int N> FORMULA Pack polynomial(Pack x, const double (&coefficients)[N]) {
    const Pack square = x * x;
    Pack chains[2];
    chains[(N - 1) % 2] = coefficients[N - 1];
    chains[N % 2] = coefficients[N - 2];
    UNROLL
    for (int j = N - 3; j >= 0; --j) chains[j % 2] = chains[j % 2] * square + coefficients[j];
    return chains[0] + chains[1] * x;
}

// Adding this rounds a double to an integer, which then stands in its low bits.
constexpr double ROUNDER = 6755399441055744.0;

// ln((base + excess) / base) for excess >= 0, as a power of two and an inverse hyperbolic tangent.
FORMULA Pack log_ratio(Pack excess, Pack base) {
    constexpr double atanh_series[] = {2.0,      2.0 / 3,  2.0 / 5,  2.0 / 7,  2.0 / 9, 2.0 / 11,
                                       2.0 / 13, 2.0 / 15, 2.0 / 17, 2.0 / 19, 2.0 / 21};
    const Bits octaves = ((base + excess).bits() - base.bits() + (1ULL << 51)) >> 52;
    const Pack scaled = (Doubles)(base.bits() + (octaves << 52));
    const Pack rest = (base - scaled) + excess, ratio = rest / (rest + scaled + scaled);
    const Pack exponent = Pack((Doubles)(Pack(ROUNDER).bits() + octaves)) - ROUNDER;
    return exponent * 0.6931471805599453 + ratio * polynomial(ratio * ratio, atanh_series);
}

FORMULA Pack angle(Pack y, Pack x) {
    // Chebyshev fit of (atan(t) / t - 1) / t^2 in t^2, for |t| up to tan(pi / 8).
    constexpr double fit[] = {
        -0.3333333333333333, 0.1999999999999548, -0.14285714284657894, 0.11111111014561013, -0.09090904549884611,
        0.07692182535116648, -0.06664502215671447, 0.058580687568615106, -0.05085030492810941, 0.03921955253255129,
        -0.019162068915902577};
    constexpr double eighth_turn = 0.7853981633974483;
    const Pack rise = magnitude(y), run = magnitude(x);
    const Mask steep = rise > run;
    const Pack low = select(steep, run, rise), high = select(steep, rise, run) + 1e-300;
    const Mask diagonal = low > high * 0.41421356237309503;
    const Pack t = select(diagonal, low - high, low) / select(diagonal, low + high, high), square = t * t;
    Pack result = select(diagonal, eighth_turn, 0.0) + (t + t * square * polynomial(square, fit));
    result = select(steep, 2 * eighth_turn - result, result);
    result = select(x < 0.0, 4 * eighth_turn - result, result);
    return select(y < 0.0, -result, result);
}

FORMULA void sine_cosine(double x, double& sine, double& cosine) { sine = sin(x), cosine = cos(x); }

FORMULA void sine_cosine(Pack x, Pack& sine, Pack& cosine) {
    constexpr double sine_series[] = {1.0,          -1.0 / 6,        1.0 / 120,        -1.0 / 5040,
                                      1.0 / 362880, -1.0 / 39916800, 1.0 / 6227020800, -1.0 / 1307674368000};
    constexpr double cosine_series[] = {1.0,             -1.0 / 2,           1.0 / 24,
                                        -1.0 / 720,      1.0 / 40320,        -1.0 / 3628800,
                                        1.0 / 479001600, -1.0 / 87178291200, 1.0 / 20922789888000};
    const Pack rounded = x * 0.6366197723675814 + ROUNDER, quarters = rounded - ROUNDER;
    // pi / 2 in two parts, the first of 33 bits, so that its multiples are exact.
    const Pack rest = (x - quarters * 1.57079632673412561417) - quarters * 6.07710050650619224932e-11;
    const Pack square = rest * rest;
    const Bits s = (rest * polynomial(square, sine_series)).bits(), c = polynomial(square, cosine_series).bits();
    const Bits quadrant = rounded.bits(), swap = (s ^ c) & -(quadrant & 1);
    sine = (Doubles)(s ^ swap ^ ((quadrant & 2) << 62));
    cosine = (Doubles)(c ^ swap ^ (((quadrant + 1) & 2) << 62));
}

// The sine alone needs one polynomial: a Chebyshev fit of sin(r) / r in r^2, for |r| up to pi / 2.
FORMULA Pack sine_of(Pack x) {
    constexpr double fit[] = {
        1.0, -0.16666666666666666, 0.008333333333333186, -0.0001984126984120831, 2.7557319211166023e-06,
        -2.5052106884617687e-08, 1.6058940571674158e-10, -7.643018364326954e-13, 2.721486441670626e-15};
    const Pack rounded = x * 0.3183098861837907 + ROUNDER, halves = rounded - ROUNDER;
    const Pack rest = (x - halves * (2 * 1.57079632673412561417)) - halves * (2 * 6.07710050650619224932e-11);
    return (Doubles)((rest * polynomial(rest * rest, fit)).bits() ^ (rounded.bits() << 63));
}
