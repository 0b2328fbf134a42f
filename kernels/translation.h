// Moves the expansions of harmonics.h from one sphere to another. With shift = new centre - old centre, and multipole
// and local coefficients M and L in a common unit of length, the sums over n and m are
//
//   multipole to multipole:  M'(j, k) = sum of M(n, m) R(j - n, k - m)(-shift)
//   multipole to local:      L'(j, k) = (-1)^j sum of conj(M(n, m)) I(j + n, k + m)(shift)
//   local to local:          L'(j, k) = sum of conj(R(n, m)(shift)) L(j + n, k + m).
//
// Each entry has its own order. The first sum runs over n <= j <= order, and the other two over j + n <= order.
// On the processor, entries that share a register all get the highest of their orders. So back ends differ by the
// truncation error, and not only by round-off.
// In all three |m| <= n, and only 0 <= k <= j is stored.
//
// The common unit is the larger sphere's radius, or from multipole to local the shift's length, so no power overflows.
//
// Twin: backends/reference/translation.py.
enum TranslationKind { MULTIPOLE_TO_MULTIPOLE, MULTIPOLE_TO_LOCAL, LOCAL_TO_LOCAL };

// Complex terms for all -n <= m <= n, in scratch memory.
struct FullSeries {
    Scratch numbers;

    FORMULA Complex<Lanes> at(int n, int m) const {
        return {numbers[2 * (n * n + n + m)], numbers[2 * (n * n + n + m) + 1]};
    }

    // Sets the terms of both m and -m.
    FORMULA void set(int n, int m, const Complex<Lanes>& value) const {
        const double parity = m % 2 ? -1 : 1;
        numbers[2 * (n * n + n - m)] = parity * value.re;
        numbers[2 * (n * n + n - m) + 1] = -parity * value.im;
        numbers[2 * (n * n + n + m)] = value.re;
        numbers[2 * (n * n + n + m) + 1] = value.im;
    }
};

// Fills `sums` with those of conj(a(n, m)) b(j + n, k + m), for k and k + 1: two at once halve the loads.
// If k = j, the second is meaningless, and reads one term past the end of b.
FORMULA void correlations(FullSeries a, FullSeries b, int j, int k, int order, Complex<Lanes> (&sums)[2]) {
    Complex<Lanes> by_re[2] = {{0.0, 0.0}, {0.0, 0.0}};
    Complex<Lanes> by_im[2] = {{0.0, 0.0}, {0.0, 0.0}};
    for (int n = 0; n <= order - j; ++n) {
        Complex<Lanes> y = b.at(j + n, k - n);
        for (int m = -n; m <= n; ++m) {
            const Complex<Lanes> x = a.at(n, m);
            by_re[0] = by_re[0] + scaled(y, x.re);
            by_im[0] = by_im[0] + scaled(y, x.im);
            y = b.at(j + n, k + m + 1);
            by_re[1] = by_re[1] + scaled(y, x.re);
            by_im[1] = by_im[1] + scaled(y, x.im);
        }
    }
    UNROLL
    for (int c = 0; c < 2; ++c) sums[c] = by_re[c] - times_i(by_im[c]);
}

// Returns the sum of a(n, m) b(j - n, k - m).
FORMULA Complex<Lanes> convolution(FullSeries a, FullSeries b, int j, int k) {
    Complex<Lanes> sum{0.0, 0.0};
    for (int n = 0; n <= j; ++n)
        for (int m = larger(-n, k - j + n); m <= smaller(n, k + j - n); ++m)
            sum = sum + a.at(n, m) * b.at(j - n, k - m);
    return sum;
}

// An entry is one translation, from one source to one target. An item has all the entries of one or more targets (on a
// GPU, of one), and each lane takes one entry at a time. So no two items share a target, and they add without a lock.
// The scratch memory holds two FullSeries and one more term: 4 (top_order + 1)^2 + 2 values of type Lanes.
template <TranslationKind kind> struct Translation {
    static constexpr bool TO_MULTIPOLE = kind == MULTIPOLE_TO_MULTIPOLE;
    static constexpr bool CONVERTS = kind == MULTIPOLE_TO_LOCAL;
    static constexpr bool FROM_LOCAL = kind == LOCAL_TO_LOCAL;
    static constexpr int TERMS_AT_ONCE = TO_MULTIPOLE ? 1 : 2;

    FORMULA static void run(long long item, Scratch scratch,
                            const int* bounds,           // (items + 1): where each item's entries start
                            const int* entries,          // (entries, 3): target, source and order
                            const double* sources,       // (sources, 4): spheres
                            const double* coefficients,  // (sources, channels, packed harmonics up to top_order)
                            const double* targets,       // (targets, 4): spheres
                            int top_order, int channels,
                            double* out) {  // the targets' coefficients, which are added to
        const int size = 2 * harmonic_index(top_order + 1, 0);
        const FullSeries expansion{scratch};
        const FullSeries of_shift{scratch.after(2 * (top_order + 1) * (top_order + 1))};
        for (int first = bounds[item]; first < bounds[item + 1]; first += LANES) {
            // Spare lanes repeat the last entry, and all lanes work to the highest order among them.
            const int count = smaller(LANES, bounds[item + 1] - first);
            long long to[LANES], from[LANES];
            int order = 0;
            for (int lane = 0; lane < LANES; ++lane) {
                const int* entry = entries + 3LL * (first + smaller(lane, count - 1));
                to[lane] = entry[0];
                from[lane] = entry[1];
                order = larger(order, entry[2]);
            }
            const auto shift_along = [&](int axis) {
                return from_lanes(
                    [&](int lane) { return targets[4 * to[lane] + axis] - sources[4 * from[lane] + axis]; });
            };
            const Vec3<Lanes> shift{shift_along(0), shift_along(1), shift_along(2)};
            const Lanes old_radius = from_lanes([&](int lane) { return sources[4 * from[lane] + 3]; });
            const Lanes new_radius = from_lanes([&](int lane) { return targets[4 * to[lane] + 3]; });
            const Lanes per_unit =
                CONVERTS ? inverse_root(dot(shift, shift)) : Lanes(1.0) / (TO_MULTIPOLE ? new_radius : old_radius);
            // A conversion keeps the terms with j + n up to its own entry's order, whatever shares its pack. That from
            // a to b is then exactly the transpose of that from b to a.
            const Lanes own_order = from_lanes(
                [&](int lane) { return double(entries[3LL * (first + smaller(lane, count - 1)) + 2]); });
            const auto keep = [&](int n, int m, const Complex<Lanes>& value) {
                const Lanes is_kept = select(own_order < Lanes(double(n)), Lanes(0.0), Lanes(1.0));
                of_shift.set(n, m, CONVERTS ? scaled(value, is_kept) : value);
            };
            each_harmonic<!CONVERTS>(scaled(shift, TO_MULTIPOLE ? -per_unit : per_unit), order, keep);
            // Powers of these take coefficients into the common unit, and out of it. The second carries the (-1)^j.
            // A stored M(n, m) holds an extra 1 / radius, so it scales as ratio^(n + 1), and L(j, k) as ratio^j.
            const Lanes in_ratio = FROM_LOCAL ? Lanes(1.0) : old_radius * per_unit;
            const Lanes out_ratio = TO_MULTIPOLE ? Lanes(1.0) : new_radius * (CONVERTS ? -per_unit : per_unit);

            for (int channel = 0; channel < channels; ++channel) {
                Lanes power = in_ratio;
                for (int n = 0; n <= order; ++n, power = power * in_ratio)
                    for (int m = 0; m <= n; ++m) {
                        const double* term = coefficients + channel * size + 2 * harmonic_index(n, m);
                        const auto re = [&](int lane) { return term[from[lane] * channels * size]; };
                        const auto im = [&](int lane) { return term[from[lane] * channels * size + 1]; };
                        expansion.set(n, m, {power * from_lanes(re), power * from_lanes(im)});
                    }
                power = 1.0;
                for (int j = 0; j <= order; ++j, power = power * out_ratio)
                    for (int k = 0; k <= j; k += TERMS_AT_ONCE) {
                        Complex<Lanes> sums[2];
                        if constexpr (TO_MULTIPOLE) sums[0] = convolution(expansion, of_shift, j, k);
                        if constexpr (CONVERTS) correlations(expansion, of_shift, j, k, order, sums);
                        if constexpr (FROM_LOCAL) correlations(of_shift, expansion, j, k, order, sums);
                        UNROLL
                        for (int c = 0; c < TERMS_AT_ONCE; ++c) {
                            const Complex<Lanes> sum = scaled(sums[c], power);
                            for (int lane = 0; lane < count && k + c <= j; ++lane) {
                                double* term =
                                    out + (to[lane] * channels + channel) * size + 2 * harmonic_index(j, k + c);
                                term[0] += lane_of(sum.re, lane);
                                term[1] += lane_of(sum.im, lane);
                            }
                        }
                    }
            }
        }
    }
};
