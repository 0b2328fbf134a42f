// Moves series of solid harmonics between spheres: up the sources' tree, across to the targets', and down that.
enum Way { UP, ACROSS, DOWN };

// Complex numbers for all -n <= m <= n.
struct FullSeries {
    Room room;

    FORMULA Complex<Lanes> at(int n, int m) const { return {room[2 * (n * n + n + m)], room[2 * (n * n + n + m) + 1]}; }

    FORMULA void set(int n, int m, const Complex<Lanes>& value) const {
        const double parity = m % 2 ? -1 : 1;
        room[2 * (n * n + n - m)] = parity * value.re;
        room[2 * (n * n + n - m) + 1] = -parity * value.im;
        room[2 * (n * n + n + m)] = value.re;
        room[2 * (n * n + n + m) + 1] = value.im;
    }
};

// The sums of conj(a(n, m)) b(j + n, k + m), for k and k + 1: two at once halve the loads. Beyond j the second is void.
FORMULA void correlations(FullSeries a, FullSeries b, int j, int k, int order, Complex<Lanes> (&sums)[2]) {
    Complex<Lanes> by_re[2] = {{0.0, 0.0}, {0.0, 0.0}}, by_im[2] = {{0.0, 0.0}, {0.0, 0.0}};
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

// The sum of a(n, m) b(j - n, k - m).
FORMULA Complex<Lanes> convolution(FullSeries a, FullSeries b, int j, int k) {
    Complex<Lanes> sum{0.0, 0.0};
    for (int n = 0; n <= j; ++n)
        for (int m = larger(-n, k - j + n); m <= smaller(n, k + j - n); ++m)
            sum = sum + a.at(n, m) * b.at(j - n, k - m);
    return sum;
}

// An item is a run of `entries` (target, source, order); no two items have a target in common.
// Coefficients are (node, channel, harmonic, real and imaginary part). The room holds 4 (top_order + 1)^2 + 2 numbers.
template <Way way> struct Translation {
    FORMULA static void run(long long item, Room room, const int* bounds, const int* entries, const double* sources,
                            const double* given, const double* targets, int top_order, int channels, double* out) {
        const int size = 2 * harmonic_index(top_order + 1, 0);
        const FullSeries own{room}, offset{room.after(2 * (top_order + 1) * (top_order + 1))};
        for (int first = bounds[item]; first < bounds[item + 1]; first += LANES) {
            const int count = smaller(LANES, bounds[item + 1] - first);
            long long to[LANES], from[LANES];
            int order = 0;
            for (int lane = 0; lane < LANES; ++lane) {
                const int* entry = entries + 3LL * (first + smaller(lane, count - 1));
                to[lane] = entry[0];
                from[lane] = entry[1];
                order = larger(order, entry[2]);
            }
            const auto step = [&](int axis) {
                return from_lanes(
                    [&](int lane) { return targets[4 * to[lane] + axis] - sources[4 * from[lane] + axis]; });
            };
            const Vec3<Lanes> shift{step(0), step(1), step(2)};
            const Lanes old_radius = from_lanes([&](int lane) { return sources[4 * from[lane] + 3]; });
            const Lanes new_radius = from_lanes([&](int lane) { return targets[4 * to[lane] + 3]; });
            const Lanes per_unit = way == ACROSS ? inverse_root(dot(shift, shift))
                                                 : Lanes(1.0) / (way == UP ? new_radius : old_radius);
            each_harmonic<way != ACROSS>(scaled(shift, way == UP ? -per_unit : per_unit), order,
                                         [&](int n, int m, const Complex<Lanes>& value) { offset.set(n, m, value); });
            const Lanes in_ratio = way == DOWN ? Lanes(1.0) : old_radius * per_unit;
            const Lanes out_ratio = way == UP ? Lanes(1.0) : new_radius * (way == ACROSS ? -per_unit : per_unit);

            for (int channel = 0; channel < channels; ++channel) {
                Lanes power = in_ratio;
                for (int n = 0; n <= order; ++n, power = power * in_ratio)
                    for (int m = 0; m <= n; ++m) {
                        const double* number = given + channel * size + 2 * harmonic_index(n, m);
                        own.set(
                            n, m,
                            {power * from_lanes([&](int lane) { return number[from[lane] * channels * size]; }),
                             power * from_lanes([&](int lane) { return number[from[lane] * channels * size + 1]; })});
                    }
                power = 1.0;
                for (int j = 0; j <= order; ++j, power = power * out_ratio)
                    for (int k = 0; k <= j; k += way == UP ? 1 : 2) {
                        Complex<Lanes> sums[2];
                        if constexpr (way == UP) sums[0] = convolution(own, offset, j, k);
                        else
                            correlations(way == ACROSS ? own : offset, way == ACROSS ? offset : own, j, k, order, sums);
                        UNROLL
                        for (int c = 0; c < (way == UP ? 1 : 2); ++c) {
                            const Complex<Lanes> sum = scaled(sums[c], power);
                            for (int lane = 0; lane < count && k + c <= j; ++lane) {
                                double* number =
                                    out + (to[lane] * channels + channel) * size + 2 * harmonic_index(j, k + c);
                                number[0] += lane_of(sum.re, lane);
                                number[1] += lane_of(sum.im, lane);
                            }
                        }
                    }
            }
        }
    }
};
