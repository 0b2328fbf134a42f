// What every formula shares: three-vectors, complex numbers, symmetric tensors, guards, and the Table of its rows.
// README.md explains the template names S, T and G. This header has no twin, since NumPy has all this built in.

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

// Returns centre + (index + shift) * step. `spacing` holds three shifts, three steps and three centres, as does
// PointGrid.numbers in backends/protocol.py.
template <class G, class S> FORMULA Vec3<G> grid_point(const S* spacing, G i, G j, G k) {
    const S *shift = spacing, *step = spacing + 3, *centre = spacing + 6;
    return {centre[0] + (i + shift[0]) * step[0], centre[1] + (j + shift[1]) * step[1],
            centre[2] + (k + shift[2]) * step[2]};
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

// Returns ln(next / old). The caller passes next - old too, since it can compute that without cancellation.
template <class T> FORMULA T log_change(T old, T difference, T next) {
    return sign(difference) * log_ratio(magnitude(difference), smaller(old, next));
}
template <class T> FORMULA T logarithm_of(T x) { return log_change(T(1), x - T(1), x); }

// Returns exp(-i phase).
template <class T> FORMULA Complex<T> plane_wave(T phase) {
    Complex<T> wave;
    sine_cosine(-phase, wave.im, wave.re);
    return wave;
}

// Adds the upper triangle of a b^T, in the order xx yy zz xy xz yz.
template <class T, class B> FORMULA void add_outer(T* sum, const Vec3<T>& a, const Vec3<B>& b) {
    sum[0] += a.x * b.x;
    sum[1] += a.y * b.y;
    sum[2] += a.z * b.z;
    sum[3] += a.x * b.y;
    sum[4] += a.x * b.z;
    sum[5] += a.y * b.z;
}

template <class T> FORMULA void set_diagonal(T* tensor, const Vec3<T>& diagonal) {
    tensor[0] = diagonal.x;
    tensor[1] = diagonal.y;
    tensor[2] = diagonal.z;
    tensor[3] = tensor[4] = tensor[5] = T(0);
}

template <class T, class S> FORMULA auto times_tensor(const T* tensor, const Vec3<S>& v) {
    return Vec3<T>{tensor[0] * v.x + tensor[3] * v.y + tensor[4] * v.z,
                   tensor[3] * v.x + tensor[1] * v.y + tensor[5] * v.z,
                   tensor[4] * v.x + tensor[5] * v.y + tensor[2] * v.z};
}

constexpr double PI = 3.14159265358979323846;
template <class S> constexpr bool IS_FLOAT32 = sizeof(S) == 4;

// Added to a divisor, this turns 0 / 0 into 0 and changes nothing else. The twins' guards are in reference/guards.py.
constexpr double TINY = 1e-300;
// This does the same for an R^2 of which the power 3/2 is taken, which must not underflow.
constexpr double TINY_SQUARE = 1e-60;
// sin(x) / x is 1 to round-off at this x, so a smaller x is replaced by it.
constexpr double LEAST_SINC_ARGUMENT = 1e-10;
// This is farther than any distance.
constexpr double VAST = 1e300;

// In a listed sum, so many consecutive points share one list of rows: the processor's widest Batch.
// Mirrors layouts.GROUP_SIZE.
constexpr int GROUP_SIZE = 16;

// A formula's constants: a head, and then rows of numbers. Offsets count numbers from the start of the head.
template <class S> struct Table {
    const S* numbers;
    const double* wide;  // the same numbers in float64, for differences of positions
    int first, last;     // the rows to be summed

    template <template <class> class Row> FORMULA const Row<S>& at(int offset) const {
        return *reinterpret_cast<const Row<S>*>(numbers + offset);
    }
    template <template <class> class Row> FORMULA const Row<double>& wide_at(int offset) const {
        return *reinterpret_cast<const Row<double>*>(wide + offset);
    }
};
