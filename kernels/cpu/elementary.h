// Logarithm, arctangent, sine and cosine on packs, to a few units in the last place.
// The C library has no portable vector forms of them.

// Evaluates a polynomial from the constant up. Its even and odd terms are two Horner chains, which halves the latency.
template <int N> FORMULA Pack polynomial(Pack x, const double (&coefficients)[N]) {
    const Pack square = x * x;
    Pack chains[2];
    chains[(N - 1) % 2] = coefficients[N - 1];
    chains[N % 2] = coefficients[N - 2];
    UNROLL
    for (int j = N - 3; j >= 0; --j) chains[j % 2] = chains[j % 2] * square + coefficients[j];
    return chains[0] + chains[1] * x;
}

// Adding this, which is 1.5 * 2^52, rounds a double to an integer, which then stands in its low bits.
constexpr double ROUNDER = 6755399441055744.0;
constexpr int MANTISSA_BITS = 52;
constexpr double LN_2 = 0.6931471805599453;
constexpr double OVER_PI = 0.3183098861837907;
// pi / 2 in two parts. The first has only 33 bits, so that its multiples are exact.
constexpr double QUARTER_TURN_HIGH = 1.57079632673412561417;
constexpr double QUARTER_TURN_LOW = 6.07710050650619224932e-11;

// Returns ln((base + excess) / base) for excess >= 0, as octaves ln 2 + 2 atanh(ratio), with a small ratio.
FORMULA Pack log_ratio(Pack excess, Pack base) {
    constexpr double atanh_series[] = {2.0,      2.0 / 3,  2.0 / 5,  2.0 / 7,  2.0 / 9, 2.0 / 11,
                                       2.0 / 13, 2.0 / 15, 2.0 / 17, 2.0 / 19, 2.0 / 21};
    // The bits of a double are nearly its logarithm to the base 2, so their difference, rounded, counts the octaves.
    const Bits octaves = ((base + excess).bits() - base.bits() + (1ULL << (MANTISSA_BITS - 1))) >> MANTISSA_BITS;
    const Pack raised_base = (Doubles)(base.bits() + (octaves << MANTISSA_BITS));
    const Pack remainder = (base - raised_base) + excess;
    const Pack ratio = remainder / (remainder + raised_base + raised_base);
    const Pack exponent = Pack((Doubles)(Pack(ROUNDER).bits() + octaves)) - ROUNDER;
    return exponent * LN_2 + ratio * polynomial(ratio * ratio, atanh_series);
}

// Returns atan2(y, x). Reflections bring the angle into the first octant, and a turn of pi / 4 to within pi / 8 of 0.
FORMULA Pack angle(Pack y, Pack x) {
    // Chebyshev fit of (atan(t) / t - 1) / t^2 in t^2, for |t| up to tan(pi / 8).
    constexpr double fit[] = {
        -0.3333333333333333, 0.1999999999999548, -0.14285714284657894, 0.11111111014561013, -0.09090904549884611,
        0.07692182535116648, -0.06664502215671447, 0.058580687568615106, -0.05085030492810941, 0.03921955253255129,
        -0.019162068915902577};
    constexpr double eighth_turn = 0.7853981633974483;
    constexpr double tan_sixteenth_turn = 0.41421356237309503;
    constexpr double tiny = 1e-300;  // makes the angle of (0, 0) zero
    const Pack rise = magnitude(y);
    const Pack run = magnitude(x);
    const Mask steep = rise > run;
    const Pack low = select(steep, run, rise);
    const Pack high = select(steep, rise, run) + tiny;
    const Mask diagonal = low > high * tan_sixteenth_turn;
    const Pack t = select(diagonal, low - high, low) / select(diagonal, low + high, high);
    const Pack square = t * t;
    Pack result = select(diagonal, eighth_turn, 0.0) + (t + t * square * polynomial(square, fit));
    result = select(steep, 2 * eighth_turn - result, result);
    result = select(x < 0.0, 4 * eighth_turn - result, result);
    return select(y < 0.0, -result, result);
}

FORMULA void sine_cosine(double x, double& sine, double& cosine) {
    sine = sin(x);
    cosine = cos(x);
}

FORMULA void sine_cosine(Pack x, Pack& sine, Pack& cosine) {
    constexpr double sine_series[] = {1.0,          -1.0 / 6,        1.0 / 120,        -1.0 / 5040,
                                      1.0 / 362880, -1.0 / 39916800, 1.0 / 6227020800, -1.0 / 1307674368000};
    constexpr double cosine_series[] = {1.0,             -1.0 / 2,           1.0 / 24,
                                        -1.0 / 720,      1.0 / 40320,        -1.0 / 3628800,
                                        1.0 / 479001600, -1.0 / 87178291200, 1.0 / 20922789888000};
    const Pack rounded = x * (2 * OVER_PI) + ROUNDER;
    const Pack quarter_turns = rounded - ROUNDER;
    const Pack remainder = (x - quarter_turns * QUARTER_TURN_HIGH) - quarter_turns * QUARTER_TURN_LOW;
    const Pack square = remainder * remainder;
    const Bits s = (remainder * polynomial(square, sine_series)).bits();
    const Bits c = polynomial(square, cosine_series).bits();
    // An odd quadrant swaps the two, and the quadrant's second bit, moved up to the sign, negates them.
    const Bits quadrant = rounded.bits();
    const Bits swap = (s ^ c) & -(quadrant & 1);
    sine = (Doubles)(s ^ swap ^ ((quadrant & 2) << 62));
    cosine = (Doubles)(c ^ swap ^ (((quadrant + 1) & 2) << 62));
}

// The sine alone needs one polynomial: a Chebyshev fit of sin(r) / r in r^2, for |r| up to pi / 2.
FORMULA Pack sine_of(Pack x) {
    constexpr double fit[] = {
        1.0, -0.16666666666666666, 0.008333333333333186, -0.0001984126984120831, 2.7557319211166023e-06,
        -2.5052106884617687e-08, 1.6058940571674158e-10, -7.643018364326954e-13, 2.721486441670626e-15};
    const Pack rounded = x * OVER_PI + ROUNDER;
    const Pack half_turns = rounded - ROUNDER;
    const Pack remainder = (x - half_turns * (2 * QUARTER_TURN_HIGH)) - half_turns * (2 * QUARTER_TURN_LOW);
    // An odd number of half turns flips the sign bit.
    return (Doubles)((remainder * polynomial(remainder * remainder, fit)).bits() ^ (rounded.bits() << 63));
}
