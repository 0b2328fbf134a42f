// Elliptic integrals, a Bessel function and a Gauss rule, in float64.

constexpr int GAUSS_NODES = 12;

// Calls visit(node, weight) on [0, 1].
template <class Visit> FORMULA void each_gauss_node(Visit visit) {
    constexpr double offsets[] = {0.06261670425573446, 0.1839157494990901, 0.2936589771433087,
                                  0.38495133709715235, 0.45205862818523745, 0.4907803171233596};
    constexpr double weights[] = {0.12457352290670139, 0.1167462682691774, 0.10158371336153296,
                                  0.08003916427167311, 0.05346966299765922, 0.02358766819325591};
    NO_UNROLL
    for (int j = 0; j < GAUSS_NODES; ++j) visit(0.5 + (j % 2 ? offsets[j / 2] : -offsets[j / 2]), weights[j / 2]);
}

// Over a quarter turn, with s = sin^2, D^2 = 1 - (1 - kc^2) s and p = 1 - (1 - g^2) s:
// the integrals of 1 / D, s / D and s / (p D), by Bulirsch's algorithm (Numer. Math. 13, 305, 1969).
template <class T> FORMULA Vec3<T> complete_elliptic(T kc, T g) {
    // The means double at each step.
    T mean = T(1), product = kc, a = T(0), b = T(1), p = g, third_a = T(0), third_b = T(1) / g;
    for (double doubling = 2;; doubling += doubling) {
        const T next_a = a + b / mean, over_p = T(1) / p, next_third = third_a + third_b * over_p;
        b = 2.0 * (b + a * kc);
        third_b = 2.0 * (third_b + third_a * product * over_p);
        a = next_a;
        third_a = next_third;
        p += product * over_p;
        const bool settled = !any(magnitude(mean - kc) > mean * 1e-8);
        mean += kc;
        if (settled) {
            const T factor = (PI / 2) / mean;
            return {factor * doubling, factor * (b + a * mean) / (mean + mean),
                    factor * (third_b + third_a * mean) / (mean + p)};
        }
        kc = 2.0 * root(product);
        product = kc * mean;
    }
}

// R_D / 3 with each of three numbers in the last place, by duplication (Carlson, Numer. Algorithms 10, 13, 1995).
template <class T> FORMULA Vec3<T> carlson_d(Vec3<T> s) {
    Vec3<T> sum{T(0), T(0), T(0)};
    double weight = 1;
    for (; any(magnitude(s.x - s.y) + magnitude(s.y - s.z) > s.y * 2e-5); weight *= 0.25) {
        const Vec3<T> r{root(s.x), root(s.y), root(s.z)};
        const T step = r.x * r.y + r.y * r.z + r.z * r.x;
        s = {0.25 * (s.x + step), 0.25 * (s.y + step), 0.25 * (s.z + step)};
        add_scaled(sum, T(0.25 * weight), Vec3<T>{T(1) / (r.x * s.x), T(1) / (r.y * s.y), T(1) / (r.z * s.z)});
    }
    const auto rest = [&](T x, T y, T z) {
        const T inverse = 5.0 / (x + y + 3.0 * z), dx = 1.0 - x * inverse, dy = 1.0 - y * inverse,
                dz = 1.0 - z * inverse;
        return weight / 3 * inverse * root(inverse) * (1.0 - 3.0 / 14 * (dx * dy - 6.0 * dz * dz));
    };
    return {sum.x + rest(s.y, s.z, s.x), sum.y + rest(s.z, s.x, s.y), sum.z + rest(s.x, s.y, s.z)};
}

// 2 J1(x) / x for x >= 0: by Miller's downward recurrence, and for large x by Hankel's series.
template <class T> LONG_FORMULA T disc_transform(T x) {
    const auto small = x < T(20.0);
    T result = T(0);
    if (any(small)) {
        // u(n) is J_n n! / (x / 2)^n, and J_0 + 2 J_2 + 2 J_4 + ... = 1 gives its scale.
        const T quarter = select(small, 0.25 * x * x, T(0));
        T even = T(1), odd = T(1), norm = T(0);
        UNROLL
        for (int n = 54; n > 0; n -= 2) {
            norm = (norm + even) * (quarter * (1.0 / (n * (n - 1))));
            odd = even - (quarter * (1.0 / (n * (n + 1)))) * odd;
            even = odd - (quarter * (1.0 / (n * (n - 1)))) * even;
        }
        result = odd / (even + 2.0 * norm);
    }
    if (!any(!small)) return result;
    const T inverse = T(1) / larger(x, T(20.0));
    Complex<T> series{T(1), T(0)};
    UNROLL
    for (int n = 16; n > 0; --n) {
        series = times_i(scaled(series, inverse * ((4.0 - (2 * n - 1) * (2 * n - 1)) / (8 * n))));
        series.re += T(1);
    }
    const T wave = (series * plane_wave(0.75 * PI - x)).re;
    return select(small, result, 2.0 * inverse * root(inverse * (2 / PI)) * wave);
}
