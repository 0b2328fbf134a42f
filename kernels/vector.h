// Three-vectors, complex numbers, and what every formula shares.
//
// Template names throughout: S is the type of a table's numbers, T the type computed in (S itself on
// the GPU, a pack of doubles on the CPU), and G the type of positions.
template <class T> struct Vec3 { T x, y, z; };

template <class A, class B> FORMULA auto dot(const Vec3<A>& a, const Vec3<B>& b) {
    return a.x * b.x + a.y * b.y + a.z * b.z;
}
template <class A, class B> FORMULA auto operator-(const Vec3<A>& a, const Vec3<B>& b) {
    return Vec3<decltype(a.x - b.x)>{a.x - b.x, a.y - b.y, a.z - b.z};
}
template <class T, class S> FORMULA void add_scaled(Vec3<T>& sum, T factor, const Vec3<S>& a) {
    sum = {sum.x + factor * a.x, sum.y + factor * a.y, sum.z + factor * a.z};
}
template <class A, class B> FORMULA auto cross(const Vec3<A>& a, const Vec3<B>& b) {
    return Vec3<decltype(a.x * b.x)>{a.y * b.z - a.z * b.y, a.z * b.x - a.x * b.z, a.x * b.y - a.y * b.x};
}
template <class T, class S> FORMULA auto scaled(const Vec3<S>& a, const T& factor) {
    return Vec3<decltype(a.x * factor)>{a.x * factor, a.y * factor, a.z * factor};
}
template <class S> FORMULA const Vec3<S>& vector_at(const S* numbers, long long index) {
    return reinterpret_cast<const Vec3<S>*>(numbers)[index];
}
template <class T, class G> FORMULA Vec3<T> narrow(const Vec3<G>& a) { return {T(a.x), T(a.y), T(a.z)}; }

// centre + (index + shift) * step; `spacing` holds three shifts, three steps and three centres.
template <class G, class S> FORMULA Vec3<G> lattice_point(const S* spacing, G i, G j, G k) {
    return {spacing[6] + (i + spacing[0]) * spacing[3], spacing[7] + (j + spacing[1]) * spacing[4],
            spacing[8] + (k + spacing[2]) * spacing[5]};
}

template <class T> struct Complex { T re, im; };

template <class T> FORMULA Complex<T> operator+(const Complex<T>& a, const Complex<T>& b) {
    return {a.re + b.re, a.im + b.im};
}
template <class T> FORMULA Complex<T> operator-(const Complex<T>& a, const Complex<T>& b) {
    return {a.re - b.re, a.im - b.im};
}
template <class T, class S> FORMULA Complex<T> operator*(const Complex<T>& a, const Complex<S>& b) {
    return {a.re * b.re - a.im * b.im, a.im * b.re + a.re * b.im};
}
template <class T, class S> FORMULA Complex<T> scaled(const Complex<T>& a, const S& factor) {
    return {a.re * factor, a.im * factor};
}
template <class T> FORMULA Complex<T> times_i(const Complex<T>& a) { return {-a.im, a.re}; }

FORMULA int larger(int a, int b) { return a > b ? a : b; }
FORMULA int smaller(int a, int b) { return a < b ? a : b; }
FORMULA double larger(double a, double b) { return a > b ? a : b; }
template <class T> FORMULA T larger(T a, T b) { return select(a > b, a, b); }
template <class T> FORMULA T smaller(T a, T b) { return select(a < b, a, b); }
template <class T> FORMULA T sign(T a) { return select(a > T(0), T(1), select(a < T(0), T(-1), T(0))); }
template <class T> FORMULA T zero_below(T a, T least) { return select(magnitude(a) < least, T(0), a); }

// ln(new / old), given their difference too.
template <class T> FORMULA T log_change(T old, T difference, T next) {
    return sign(difference) * log_ratio(magnitude(difference), smaller(old, next));
}
template <class T> FORMULA T logarithm_of(T x) { return log_change(T(1), x - T(1), x); }

// exp(-i phase)
template <class T> FORMULA Complex<T> plane_wave(T phase) {
    Complex<T> wave;
    sine_cosine(-phase, wave.im, wave.re);
    return wave;
}

// Adds the upper triangle of a b^T, in the order xx yy zz xy xz yz.
template <class T, class B> FORMULA void add_outer(T* sum, const Vec3<T>& a, const Vec3<B>& b) {
    sum[0] += a.x * b.x; sum[1] += a.y * b.y; sum[2] += a.z * b.z;
    sum[3] += a.x * b.y; sum[4] += a.x * b.z; sum[5] += a.y * b.z;
}

constexpr double PI = 3.14159265358979323846;
// Consecutive points that share one list of rows in a listed sum.
constexpr int GROUP_SIZE = 16;

// A head and rows of numbers, laid out in beleggia/backends/layouts.py. `wide` is the same table in
// float64; `first` and `last` bound the rows to be summed, counted in numbers.
template <class S> struct Table {
    const S* numbers;
    const double* wide;
    int first, last;

    template <template <class> class Row> FORMULA const Row<S>& at(int offset) const {
        return *reinterpret_cast<const Row<S>*>(numbers + offset);
    }
    template <template <class> class Row> FORMULA const Row<double>& wide_at(int offset) const {
        return *reinterpret_cast<const Row<double>*>(wide + offset);
    }
};
