// The exact moments of poles on triangles, about the spheres that hold them.
//
// Over a triangle, the mean of the n-th power of a linear function is 2 n! / (n + 2)! times the sum of all products
// of n of its values at the corners (Hermite and Genocchi). That gives the generating function of harmonics.h
// at order + 1 values of t, and a Fourier sum gives the harmonics. With Planar the function is x + iy, and the
// result holds the means of its powers over n!.
constexpr int SPHERES_AT_ONCE = 8, TRIANGLES_AT_ONCE = 8;

template <bool Planar> struct Moments {
    // An item is SPHERES_AT_ONCE spheres, each with a range of `members`. `turns` holds exp(i pi j / (order + 1)).
    // The room holds the corners and charges of some triangles, one angle's sums, and the result.
    FORMULA static void run(long long item, Room room, const double* points, const int* triangles,
                            const double* charges, const int* members, const int* bounds, const double* spheres,
                            const double* turns, int count, int order, int channels, double* out) {
        const int stride = 9 + channels, angles = Planar ? 1 : order + 1;
        const int size = 2 * (Planar ? order + 1 : harmonic_index(order + 1, 0));
        const Room sums = room.after(TRIANGLES_AT_ONCE * stride), result = sums.after(2 * channels * (order + 1));
        const int last = smaller(count, int(item + 1) * SPHERES_AT_ONCE);
        for (int first = int(item) * SPHERES_AT_ONCE; first < last; first += LANES) {
            const auto sphere_of = [&](int lane) { return smaller(first + lane, last - 1); };
            int most = 0;
            for (int lane = 0; lane < LANES; ++lane)
                most = larger(most, bounds[sphere_of(lane) + 1] - bounds[sphere_of(lane)]);
            for (int j = 0; j < channels * size; ++j) result[j] = 0.0;
            for (int done = 0; done < most; done += TRIANGLES_AT_ONCE) {
                const int loaded = smaller(TRIANGLES_AT_ONCE, most - done);
                for (int j = 0; j < loaded * stride; ++j)
                    room[j] = from_lanes([&](int lane) {
                        const int own = sphere_of(lane), place = bounds[own] + done + j / stride, c = j % stride;
                        if (place >= bounds[own + 1]) return 0.0;
                        const long long triangle = members[place];
                        if (c >= 9) return charges[triangle * channels + c - 9];
                        const double* sphere = spheres + 4LL * own;
                        return (points[3LL * triangles[3 * triangle + c / 3] + c % 3] - sphere[c % 3]) / sphere[3];
                    });
                for (int angle = 0; angle < angles; ++angle) {
                    for (int j = 0; j < 2 * channels * (order + 1); ++j) sums[j] = 0.0;
                    for (int j = 0; j < loaded; ++j)
                        add_powers(room.after(j * stride), turns + 2 * angle, order, channels, sums);
                    for (int channel = 0; channel < channels; ++channel)
                        add_harmonics(sums.after(2 * channel * (order + 1)), turns, angle, order,
                                      result.after(channel * size));
                }
            }
            for (int lane = 0; lane < LANES && first + lane < last; ++lane)
                for (int j = 0; j < channels * size; ++j)
                    out[(long long)(first + lane) * channels * size + j] =
                        lane_of(result[j], lane) / (Planar ? 1 : spheres[4LL * (first + lane) + 3]);
        }
    }

    FORMULA static void add_powers(Room triangle, const double* turn, int order, int channels, Room sums) {
        const auto at = [&](int corner) {
            const Lanes x = triangle[3 * corner], y = triangle[3 * corner + 1];
            return Planar ? Complex<Lanes>{x, y} : Complex<Lanes>{triangle[3 * corner + 2], x * turn[1] + y * turn[0]};
        };
        const Complex<Lanes> a = at(0), b = at(1), c = at(2);
        Complex<Lanes> of_a{1.0, 0.0}, of_ab = of_a, of_abc = of_a;
        for (int n = 0; n <= order; ++n) {
            for (int channel = 0; channel < channels; ++channel) {
                sums[2 * (channel * (order + 1) + n)] += triangle[9 + channel] * of_abc.re;
                sums[2 * (channel * (order + 1) + n) + 1] += triangle[9 + channel] * of_abc.im;
            }
            of_a = of_a * a;
            of_ab = of_ab * b + of_a;
            of_abc = of_abc * c + of_ab;
        }
    }

    // The value at -t is the conjugate of that at t, so even m take its real part and odd m its imaginary part.
    FORMULA static void add_harmonics(Room sums, const double* turns, int angle, int order, Room result) {
        double factor = Planar ? 1 : 1.0 / (order + 1);
        for (int n = 0; n <= order; factor /= n + 3, ++n) {
            const Lanes re = factor * sums[2 * n], im = factor * sums[2 * n + 1];
            if (Planar) result[2 * n] += re, result[2 * n + 1] += im;
            for (int m = 0, phase = 0; m < (Planar ? 0 : n + 1); ++m, phase += angle) {
                if (phase >= 2 * (order + 1)) phase -= 2 * (order + 1);
                const double cosine = turns[2 * phase], sine = turns[2 * phase + 1];
                result[2 * harmonic_index(n, m)] += m % 2 ? im * sine : re * cosine;
                result[2 * harmonic_index(n, m) + 1] += m % 2 ? im * cosine : -re * sine;
            }
        }
    }
};
