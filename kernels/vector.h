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

template <class T> FORMULA T larger(T a, T b) { return select(a > b, a, b); }
template <class T> FORMULA T smaller(T a, T b) { return select(a < b, a, b); }
template <class T> FORMULA T sign(T a) { return select(a > T(0), T(1), select(a < T(0), T(-1), T(0))); }

// Adds the upper triangle of a b^T, in the order xx yy zz xy xz yz.
template <class T, class B> FORMULA void add_outer(T* sum, const Vec3<T>& a, const Vec3<B>& b) {
    sum[0] += a.x * b.x; sum[1] += a.y * b.y; sum[2] += a.z * b.z;
    sum[3] += a.x * b.y; sum[4] += a.x * b.z; sum[5] += a.y * b.z;
}

constexpr double PI = 3.14159265358979323846;

// A head and rows of numbers, laid out in beleggia/backends/tables.py. `wide` is the same table in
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
