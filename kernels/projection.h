// The logarithmic potential of charges that are projected along z, from which an electron's phase follows.
// Positions in the plane are complex numbers, and w runs from the point to a charge:
//
//   potential = the sum over triangles of charge times the mean of ln |w|.
//
// The mean of ln w over a triangle is the second divided difference of w^2 ln w at its corners a, b and c, less 3/2.
// That holds also for a face along the beam, whose projection has no area.
//
// Tables: a ProjectedTriangle row for each triangle; or a Sphere and its complex coefficients for an expansion.
// Twin: backends/reference/projection.py.

// The base is the longest side, from a to c. Mirrors layouts.PROJECTED_TRIANGLE.
template <class S> struct ProjectedTriangle {
    Complex<S> corner;                     // b, which faces the base
    Complex<S> to_a, to_c;                 // a - b and c - b
    Complex<S> over_a, over_c, over_base;  // the reciprocals of those, and of c - a
    S charge, base, height;
};
constexpr int PROJECTED_TRIANGLE_ROW = 15;

// A point on the corner b is moved by this share of the base, which is about round-off, so that ln b exists.
constexpr double CORNER_SHIFT = 1e-15;

struct ProjectedPotential {
    static constexpr int width = 1;

    template <class T> FORMULA static void add(const Table<double>& table, const Vec3<T>& point, T* sum) {
        for (int row = table.first; row < table.last; row += PROJECTED_TRIANGLE_ROW) {
            const auto& triangle = table.template at<ProjectedTriangle>(row);
            const double tiny = CORNER_SHIFT * triangle.base;
            Complex<T> b{triangle.corner.re - point.x, triangle.corner.im - point.y};
            b.re = select(b.re * b.re + b.im * b.im < T(tiny * tiny), T(tiny), b.re);
            const T b_squared = b.re * b.re + b.im * b.im;

            // Returns w^2 ln(w / b) / (w - b) at the end w of a side from b, where ln(w / b) = stretch + i turn.
            const auto side_term = [&](const Complex<double>& side, const Complex<double>& over_side, T& turn) {
                const Complex<T> w{b.re + side.re, b.im + side.im};
                const T growth = (b.re + w.re) * side.re + (b.im + w.im) * side.im;  // |w|^2 - |b|^2
                turn = angle(b.re * side.im - b.im * side.re, b.re * w.re + b.im * w.im);
                // The last term keeps the logarithm finite at w = 0, and is far below the least |b|^2.
                const T w_squared = w.re * w.re + w.im * w.im + 1e-4 * tiny * tiny;
                const T stretch = 0.5 * log_change(b_squared, growth, w_squared);
                return w * w * (Complex<T>{stretch, turn} * over_side);
            };
            T turn_a, turn_c;
            const Complex<T> difference =
                side_term(triangle.to_c, triangle.over_c, turn_c) - side_term(triangle.to_a, triangle.over_a, turn_a);
            T mean = 0.5 * logarithm_of(b_squared) + (difference * triangle.over_base).re - 1.5;

            // For a point within the triangle, the logarithm's branch cut crosses the base.
            const Complex<T> a{b.re + triangle.to_a.re, b.im + triangle.to_a.im};
            const T from_base = smaller(magnitude((a * triangle.over_base).im) * triangle.base, T(triangle.height));
            const T cut = from_base * from_base * (2 * PI / (triangle.base * triangle.height));
            mean += select(magnitude(turn_c - turn_a) > T(PI), cut, T(0));
            sum[0] += triangle.charge * mean;
        }
    }
};

// The real part of c_0 ln w + the sum of c_n (radius / w)^n, where w runs from the sphere's centre to the point.
// As in harmonics.h, the sphere is at `first`, and `last - first` is the order.
struct ProjectedExpansion {
    static constexpr int width = 1;

    template <class T> FORMULA static void add(const Table<double>& table, const Vec3<T>& point, T* sum) {
        const auto& sphere = table.template at<Sphere>(table.first);
        const auto* coefficients = reinterpret_cast<const Complex<double>*>(&sphere + 1);
        const T x = point.x - sphere.centre.x;
        const T y = point.y - sphere.centre.y;
        const T w_squared = x * x + y * y;
        const Complex<T> ratio = scaled(Complex<T>{x, -y}, sphere.radius / w_squared);
        Complex<T> series{T(0), T(0)};
        for (int n = table.last - table.first; n > 0; --n)
            series = Complex<T>{series.re + coefficients[n].re, series.im + coefficients[n].im} * ratio;
        sum[0] += series.re + 0.5 * coefficients[0].re * logarithm_of(w_squared);
    }
};
