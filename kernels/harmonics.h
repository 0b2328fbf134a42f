// Expansions in solid harmonics, for the multipole method. With w = x + iy, the regular harmonics R and the irregular
// ones I are defined by
//
//   (z + (w t - conj(w) / t) / 2)^n / n! = sum over m of R(n, m) t^m,
//   1 / |x - y| = sum over n and m of conj(R(n, m)(y)) I(n, m)(x),   for |y| < |x|.
//
// A multipole expansion is the sum of conj(coefficient) I, and a local one that of conj(coefficient) R, with lengths in
// units of a sphere's radius. The term of -m is (-1)^m times the conjugate of that of m, so only 0 <= m <= n is stored,
// as real and imaginary parts: the packed form of numerics/solid_harmonics.py.
//
// Table: for each expansion a Sphere, and then its factors as (harmonic, output, real and imaginary part).
// Twin: backends/reference/harmonics.py.
template <class S> struct Sphere { Vec3<S> centre; S radius; };
constexpr int SPHERE_ROW = 4;

FORMULA int harmonic_index(int n, int m) { return n * (n + 1) / 2 + m; }

// Calls visit(n, m, value) for the regular harmonics R or the irregular I, up to the degree `order`.
// For each m it starts from the diagonal n = m, and goes up in n by a recurrence of three terms.
template <bool Regular, class T, class Visit> FORMULA void each_harmonic(Vec3<T> x, int order, Visit visit) {
    T r_squared = dot(x, x);
    Complex<T> diagonal{T(1), T(0)};
    if (!Regular) {
        // The recurrences of I take the point inverted in the unit sphere.
        diagonal.re = inverse_root(r_squared);
        r_squared = diagonal.re * diagonal.re;
        x = scaled(x, r_squared);
    }
    for (int m = 0; m <= order; ++m) {
        Complex<T> value = diagonal;
        Complex<T> previous{T(0), T(0)};
        for (int n = m;; ++n) {
            visit(n, m, value);
            if (n == order) break;
            const double divisor = Regular ? 1.0 / ((n + 1) * (n + 1) - m * m) : 1.0;
            const T of_value = x.z * ((2 * n + 1) * divisor);
            const T of_previous = r_squared * (Regular ? divisor : n * n - m * m);
            const Complex<T> next = scaled(value, of_value) - scaled(previous, of_previous);
            previous = value;
            value = next;
        }
        diagonal = scaled(diagonal * Complex<T>{x.x, x.y}, Regular ? 0.5 / (m + 1) : 2.0 * m + 1);
    }
}

// Evaluates one expansion of `Width` outputs. Its sphere is at `first`, and `last - first` is the order to be used,
// which may be below the stored one.
template <bool Regular, int Width> struct Expansion {
    static constexpr int width = Width;

    template <class T> FORMULA static void add(const Table<double>& table, const Vec3<T>& point, T* sum) {
        const auto& sphere = table.template at<Sphere>(table.first);
        T total[Width] = {};
        const auto add_term = [&](int n, int m, const Complex<T>& value) {
            const double* factors = table.numbers + table.first + SPHERE_ROW + 2 * Width * harmonic_index(n, m);
            UNROLL
            for (int c = 0; c < Width; ++c)
                total[c] = total[c] + factors[2 * c] * value.re + factors[2 * c + 1] * value.im;
        };
        each_harmonic<Regular>(scaled(point - sphere.centre, 1 / sphere.radius), table.last - table.first, add_term);
        UNROLL
        for (int c = 0; c < Width; ++c) sum[c] += total[c];
    }
};
template <int Width> using LocalExpansion = Expansion<true, Width>;
template <int Width> using MultipoleExpansion = Expansion<false, Width>;

// Writes the table of Expansion. An output is a derivative of one channel's potential, so each of its factors is a
// weighted sum of a few coefficients. An item is one cluster of `clusters`.
struct ExpansionRows {
    FORMULA static void run(long long item, Scratch, const int* clusters,
                            const double* spheres,       // (all clusters, 4)
                            const double* coefficients,  // (all clusters, coefficient_count)
                            int coefficient_count,
                            const int* indices,     // (factor_count, terms): the coefficients in each factor
                            const double* weights,  // (factor_count, terms)
                            int factor_count, int terms,
                            int derivatives,  // each divides by the radius
                            double* out) {    // (items, 4 + factor_count)
        const double* of_cluster = coefficients + (long long)clusters[item] * coefficient_count;
        double* row = out + item * (SPHERE_ROW + factor_count);
        for (int c = 0; c < SPHERE_ROW; ++c) row[c] = spheres[4LL * clusters[item] + c];
        double scale = 1;
        for (int d = 0; d < derivatives; ++d) scale /= row[3];
        for (int j = 0; j < factor_count; ++j) {
            double factor = 0;
            for (int k = j * terms; k < (j + 1) * terms; ++k) factor += weights[k] * of_cluster[indices[k]];
            row[SPHERE_ROW + j] = scale * factor;
        }
    }
};
