// The exact multipole moments of uniformly charged triangles, about the spheres that hold them:
//
//   moment(n, m) = the sum over triangles of charge times the mean of R(n, m)((y - centre) / radius), over the radius.
//
// Over a triangle, the mean of the n-th power of a linear function is 2 n! / (n + 2)! times the sum of all products
// of n of its values at the corners (Hermite and Genocchi). That gives the generating function of harmonics.h at
// order + 1 values of t on the unit circle, and a Fourier sum gives the harmonics. With Planar the linear function is
// x + iy, and the result holds the means of its powers over n!, for projection.h.
//
// Twin: backends/reference/moments.py.

// An item has as many spheres as the widest pack has lanes. Mirrors layouts.SPHERES_AT_ONCE.
constexpr int SPHERES_AT_ONCE = 8;
// So many triangles share one Fourier sum; more would cost scratch memory. Mirrored in sources/triangle_moments.py.
constexpr int TRIANGLES_AT_ONCE = 8;
// In scratch memory, a triangle has the coordinates of its corners and then its charges.
constexpr int CORNER_NUMBERS = 9;

// Each lane takes one sphere.
template <bool Planar> struct Moments {
    FORMULA static void run(long long item, Scratch scratch, const double* points, const int* triangles,
                            const double* charges,  // (triangles, channels)
                            const int* members,     // sphere i holds the triangles members[bounds[i] : bounds[i + 1]]
                            const int* bounds,
                            const double* spheres,         // (count, 4)
                            const double* roots_of_unity,  // exp(i pi j / (order + 1)), for a full turn
                            int count, int order, int channels,
                            double* out) {  // (count, channels, packed harmonics)
        const int stride = CORNER_NUMBERS + channels;
        const int angles = Planar ? 1 : order + 1;
        const int size = 2 * (Planar ? order + 1 : harmonic_index(order + 1, 0));
        const Scratch loaded_triangles = scratch;
        const Scratch power_sums = loaded_triangles.after(TRIANGLES_AT_ONCE * stride);
        const Scratch result = power_sums.after(2 * channels * (order + 1));
        const int last = smaller(count, int(item + 1) * SPHERES_AT_ONCE);
        for (int first = int(item) * SPHERES_AT_ONCE; first < last; first += LANES) {
            const auto sphere_of = [&](int lane) { return smaller(first + lane, last - 1); };
            int most_triangles = 0;
            for (int lane = 0; lane < LANES; ++lane)
                most_triangles = larger(most_triangles, bounds[sphere_of(lane) + 1] - bounds[sphere_of(lane)]);
            for (int j = 0; j < channels * size; ++j) result[j] = 0.0;

            for (int done = 0; done < most_triangles; done += TRIANGLES_AT_ONCE) {
                const int loaded = smaller(TRIANGLES_AT_ONCE, most_triangles - done);
                for (int j = 0; j < loaded * stride; ++j)
                    loaded_triangles[j] = from_lanes([&](int lane) {
                        const int cluster = sphere_of(lane);
                        const int member = bounds[cluster] + done + j / stride;
                        const int column = j % stride;
                        // A sphere that has run out of triangles gets empty ones.
                        if (member >= bounds[cluster + 1]) return 0.0;
                        const long long triangle = members[member];
                        if (column >= CORNER_NUMBERS) return charges[triangle * channels + column - CORNER_NUMBERS];
                        const double* sphere = spheres + 4LL * cluster;
                        const double* corner = points + 3LL * triangles[3 * triangle + column / 3];
                        return (corner[column % 3] - sphere[column % 3]) / sphere[3];
                    });
                for (int angle = 0; angle < angles; ++angle) {
                    for (int j = 0; j < 2 * channels * (order + 1); ++j) power_sums[j] = 0.0;
                    for (int j = 0; j < loaded; ++j)
                        add_powers(loaded_triangles.after(j * stride), roots_of_unity + 2 * angle, order, channels,
                                   power_sums);
                    for (int channel = 0; channel < channels; ++channel)
                        add_harmonics(power_sums.after(2 * channel * (order + 1)), roots_of_unity, angle, order,
                                      result.after(channel * size));
                }
            }
            for (int lane = 0; lane < LANES && first + lane < last; ++lane)
                for (int j = 0; j < channels * size; ++j)
                    out[(long long)(first + lane) * channels * size + j] =
                        lane_of(result[j], lane) / (Planar ? 1 : spheres[4LL * (first + lane) + 3]);
        }
    }

    // Adds to the complex sums[channel][n] the charge times the sum of all products of n corner values, at one t.
    FORMULA static void add_powers(Scratch triangle, const double* t, int order, int channels, Scratch sums) {
        const auto value_at = [&](int corner) {
            const Lanes x = triangle[3 * corner];
            const Lanes y = triangle[3 * corner + 1];
            return Planar ? Complex<Lanes>{x, y} : Complex<Lanes>{triangle[3 * corner + 2], x * t[1] + y * t[0]};
        };
        const Complex<Lanes> a = value_at(0), b = value_at(1), c = value_at(2);
        // The sums of all products of n factors taken from a; from a and b; and from all three.
        Complex<Lanes> of_a{1.0, 0.0}, of_ab = of_a, of_abc = of_a;
        for (int n = 0; n <= order; ++n) {
            for (int channel = 0; channel < channels; ++channel) {
                sums[2 * (channel * (order + 1) + n)] += triangle[CORNER_NUMBERS + channel] * of_abc.re;
                sums[2 * (channel * (order + 1) + n) + 1] += triangle[CORNER_NUMBERS + channel] * of_abc.im;
            }
            of_a = of_a * a;
            of_ab = of_ab * b + of_a;
            of_abc = of_abc * c + of_ab;
        }
    }

    // Adds one t's share of the Fourier sum. The value at -t is the conjugate of that at t, so half a turn is enough:
    // even m take its real part, and odd m its imaginary part.
    FORMULA static void add_harmonics(Scratch sums, const double* roots_of_unity, int angle, int order,
                                      Scratch result) {
        double factor = Planar ? 1 : 1.0 / (order + 1);  // 2 / (n + 2)!, over the number of angles
        for (int n = 0; n <= order; factor /= n + 3, ++n) {
            const Lanes re = factor * sums[2 * n];
            const Lanes im = factor * sums[2 * n + 1];
            if constexpr (Planar) {
                result[2 * n] += re;
                result[2 * n + 1] += im;
            } else {
                for (int m = 0, phase = 0; m < n + 1; ++m, phase += angle) {
                    if (phase >= 2 * (order + 1)) phase -= 2 * (order + 1);
                    const double cosine = roots_of_unity[2 * phase];
                    const double sine = roots_of_unity[2 * phase + 1];
                    result[2 * harmonic_index(n, m)] += m % 2 ? im * sine : re * cosine;
                    result[2 * harmonic_index(n, m) + 1] += m % 2 ? im * cosine : -re * sine;
                }
            }
        }
    }
};
