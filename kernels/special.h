// A Gauss rule, elliptic integrals and a Bessel function, in float64, for ellipsoid.h and revolution.h.
// This header has no twin: the reference takes them from SciPy and from numerics/quadrature.py.

constexpr int GAUSS_NODES = 12;

// Calls visit(node, weight) for the Gauss-Legendre rule on [0, 1], whose nodes lie in pairs about 1/2.
template <class Visit> FORMULA void each_gauss_node(Visit visit) {
    constexpr double offsets[] = {0.06261670425573446, 0.1839157494990901, 0.2936589771433087,
                                  0.38495133709715235, 0.45205862818523745, 0.4907803171233596};
    constexpr double weights[] = {0.12457352290670139, 0.1167462682691774, 0.10158371336153296,
                                  0.08003916427167311, 0.05346966299765922, 0.02358766819325591};
    NO_UNROLL
    for (int j = 0; j < GAUSS_NODES; ++j) visit(0.5 + (j % 2 ? offsets[j / 2] : -offsets[j / 2]), weights[j / 2]);
}

// With s = sin^2, D^2 = 1 - (1 - kc^2) s and p = 1 - (1 - gamma^2) s, these are the integrals of 1 / D, s / D and
// s / (p D) over a quarter turn.
template <class T> struct Elliptic { T first, second, third; };

// The arithmetic-geometric mean doubles its digits at each step, so from this difference the next reaches round-off.
constexpr double MEANS_AGREE = 1e-8;

// This is Bulirsch's algorithm (Numer. Math. 13, 305, 1969), for the three integrals at once.
template <class T> FORMULA Elliptic<T> complete_elliptic(T kc, T gamma) {
    // `mean` and `kc` are the arithmetic and geometric means. They are never halved, so they double at each step.
    T mean = T(1);
    T product = kc;
    T second_a = T(0), second_b = T(1);
    T p = gamma;
    T third_a = T(0), third_b = T(1) / gamma;
    for (double doubling = 2;; doubling += doubling) {
        const T next_second_a = second_a + second_b / mean;
        const T over_p = T(1) / p;
        const T next_third_a = third_a + third_b * over_p;
        second_b = 2.0 * (second_b + second_a * kc);
        third_b = 2.0 * (third_b + third_a * product * over_p);
        second_a = next_second_a;
        third_a = next_third_a;
        p += product * over_p;
        const bool converged = !any(magnitude(mean - kc) > mean * MEANS_AGREE);
        mean += kc;
        if (converged) {
            const T factor = (PI / 2) / mean;
            return {factor * doubling, factor * (second_b + second_a * mean) / (mean + mean),
                    factor * (third_b + third_a * mean) / (mean + p)};
        }
        kc = 2.0 * root(product);
        product = kc * mean;
    }
}

// The series that ends Carlson's duplication errs by the cube of the arguments' relative spread.
constexpr double CARLSON_SPREAD = 2e-5;

// Returns R_D / 3 with each of the three numbers s in the last place (Carlson, Numer. Algorithms 10, 13, 1995).
template <class T> FORMULA Vec3<T> carlson_d(Vec3<T> s) {
    Vec3<T> sum{T(0), T(0), T(0)};
    double weight = 1;
    for (; any(magnitude(s.x - s.y) + magnitude(s.y - s.z) > s.y * CARLSON_SPREAD); weight *= 0.25) {
        const Vec3<T> r{root(s.x), root(s.y), root(s.z)};
        const T step = r.x * r.y + r.y * r.z + r.z * r.x;
        s = {0.25 * (s.x + step), 0.25 * (s.y + step), 0.25 * (s.z + step)};
        add_scaled(sum, T(0.25 * weight), Vec3<T>{T(1) / (r.x * s.x), T(1) / (r.y * s.y), T(1) / (r.z * s.z)});
    }
    const auto series = [&](T x, T y, T z) {
        const T over_mean = 5.0 / (x + y + 3.0 * z);
        const T dx = 1.0 - x * over_mean;
        const T dy = 1.0 - y * over_mean;
        const T dz = 1.0 - z * over_mean;
        return weight / 3 * over_mean * root(over_mean) * (1.0 - 3.0 / 14 * (dx * dy - 6.0 * dz * dz));
    };
    return {sum.x + series(s.y, s.z, s.x), sum.y + series(s.z, s.x, s.y), sum.z + series(s.x, s.y, s.z)};
}

// From this x on, Hankel's asymptotic series of so many terms gives J1 nearly to round-off. Below it, Miller's
// recurrence does, if it starts from so high an order.
constexpr double HANKEL_FROM = 20.0;
constexpr int HANKEL_TERMS = 16;
constexpr int MILLER_ORDER = 54;

// Returns 2 J1(x) / x, the Fourier transform of a disc of unit area, for x >= 0.
template <class T> LONG_FORMULA T disc_transform(T x) {
    const auto is_small = x < T(HANKEL_FROM);
    T result = T(0);
    if (any(is_small)) {
        // `even` and `odd` are J_n n! / (x / 2)^n up to a common factor, which J_0 + 2 J_2 + 2 J_4 + ... = 1 fixes.
        const T half_x_squared = select(is_small, 0.25 * x * x, T(0));
        T even = T(1), odd = T(1);
        T norm = T(0);
        UNROLL
        for (int n = MILLER_ORDER; n > 0; n -= 2) {
            norm = (norm + even) * (half_x_squared * (1.0 / (n * (n - 1))));
            odd = even - (half_x_squared * (1.0 / (n * (n + 1)))) * odd;
            even = odd - (half_x_squared * (1.0 / (n * (n - 1)))) * even;
        }
        result = odd / (even + 2.0 * norm);
    }
    if (!any(!is_small)) return result;
    const T inverse = T(1) / larger(x, T(HANKEL_FROM));
    Complex<T> series{T(1), T(0)};
    UNROLL
    for (int n = HANKEL_TERMS; n > 0; --n) {
        series = times_i(scaled(series, inverse * ((4.0 - (2 * n - 1) * (2 * n - 1)) / (8 * n))));
        series.re += T(1);
    }
    const T wave = (series * plane_wave(0.75 * PI - x)).re;
    return select(is_small, result, 2.0 * inverse * root(inverse * (2 / PI)) * wave);
}
