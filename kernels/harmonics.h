// Series of solid harmonics, for the fast sum. With w = x + iy,
//   (z + (w t - conj(w) / t) / 2)^n / n! = sum over m of R(n, m) t^m,   1 / |x - y| = sum of conj(R(y)) I(x).
// A potential is the sum of conj(coefficient) times I (about its sources) or R (about its targets), with lengths
// in units of a sphere's radius. Only m >= 0 is stored, since the term of -m is (-1)^m times the conjugate.
template <class S> struct Sphere { Vec3<S> centre; S radius; };

FORMULA int harmonic_index(int n, int m) { return n * (n + 1) / 2 + m; }

// Calls visit(n, m, value) for the regular harmonics R or the irregular I, up to the degree `order`.
template <bool Regular, class T, class Visit> FORMULA void each_harmonic(Vec3<T> x, int order, Visit visit) {
    T r_squared = dot(x, x);
    Complex<T> diagonal{T(1), T(0)};
    if (!Regular) {
        diagonal.re = inverse_root(r_squared);
        r_squared = diagonal.re * diagonal.re;
        x = scaled(x, r_squared);
    }
    for (int m = 0; m <= order; ++m) {
        Complex<T> value = diagonal, before{T(0), T(0)};
        for (int n = m;; ++n) {
            visit(n, m, value);
            if (n == order) break;
            const double divisor = Regular ? 1.0 / ((n + 1) * (n + 1) - m * m) : 1.0;
            const T up = x.z * ((2 * n + 1) * divisor), back = r_squared * (Regular ? divisor : n * n - m * m);
            const Complex<T> next = scaled(value, up) - scaled(before, back);
            before = value;
            value = next;
        }
        diagonal = scaled(diagonal * Complex<T>{x.x, x.y}, Regular ? 0.5 / (m + 1) : 2.0 * m + 1);
    }
}

// The table has a sphere at `first`, then (harmonic, Width, real and imaginary part). `last - first` is the order.
template <bool Regular, int Width> struct Series {
    static constexpr int width = Width;

    template <class T> FORMULA static void add(const Table<double>& table, const Vec3<T>& point, T* sum) {
        const auto& sphere = table.template at<Sphere>(table.first);
        T total[Width] = {};
        const auto add_term = [&](int n, int m, const Complex<T>& value) {
            const double* factors = table.numbers + table.first + 4 + 2 * Width * harmonic_index(n, m);
            UNROLL
            for (int c = 0; c < Width; ++c)
                total[c] = total[c] + factors[2 * c] * value.re + factors[2 * c + 1] * value.im;
        };
        each_harmonic<Regular>(scaled(point - sphere.centre, 1 / sphere.radius), table.last - table.first, add_term);
        UNROLL
        for (int c = 0; c < Width; ++c) sum[c] += total[c];
    }
};
template <int Width> using InnerSeries = Series<true, Width>;
template <int Width> using OuterSeries = Series<false, Width>;

// Makes the rows of Series for chosen nodes of a tree. Each number is a sum of a few of the node's coefficients.
struct SeriesRows {
    FORMULA static void run(long long item, Room, const int* nodes, const double* spheres, const double* coefficients,
                            int given, const int* indices, const double* weights, int made, int terms, int derivatives,
                            double* numbers) {
        const double* own = coefficients + (long long)nodes[item] * given;
        double* row = numbers + item * (4 + made);
        for (int c = 0; c < 4; ++c) row[c] = spheres[4LL * nodes[item] + c];
        double factor = 1;
        for (int d = 0; d < derivatives; ++d) factor /= row[3];
        for (int j = 0; j < made; ++j) {
            double value = 0;
            for (int k = j * terms; k < (j + 1) * terms; ++k) value += weights[k] * own[indices[k]];
            row[4 + j] = factor * value;
        }
    }
};
