// The logarithmic potential of poles that are projected along z, from which an electron's phase follows.

// A triangle's shadow, in complex numbers. `corner` faces its longest side, the base; `over_` are reciprocals.
template <class S> struct Shadow { Complex<S> corner, to_a, to_c, over_a, over_c, over_base; S charge, base, height; };
constexpr int SHADOW_ROW = 15;

// The mean of ln w over a triangle is the second divided difference of w^2 ln w at its corners, less 3/2.
// That holds also for a face along the beam, whose shadow has no area.
struct ShadowPotential {
    static constexpr int width = 1;

    template <class T> FORMULA static void add(const Table<double>& table, const Vec3<T>& point, T* sum) {
        for (int row = table.first; row < table.last; row += SHADOW_ROW) {
            const auto& shadow = table.template at<Shadow>(row);
            const double tiny = 1e-15 * shadow.base;
            Complex<T> b{shadow.corner.re - point.x, shadow.corner.im - point.y};
            b.re = select(b.re * b.re + b.im * b.im < T(tiny * tiny), T(tiny), b.re);
            const T b_squared = b.re * b.re + b.im * b.im;
            T turn_a, turn_c;
            // w^2 ln(w / b) / (w - b) at the end w of a side from b.
            const auto side_term = [&](const Complex<double>& side, const Complex<double>& over, T& turn) {
                const Complex<T> w{b.re + side.re, b.im + side.im};
                const T growth = (b.re + w.re) * side.re + (b.im + w.im) * side.im;
                turn = angle(b.re * side.im - b.im * side.re, b.re * w.re + b.im * w.im);
                const T stretch = 0.5 * log_change(b_squared, growth, w.re * w.re + w.im * w.im + 1e-4 * tiny * tiny);
                return w * w * (Complex<T>{stretch, turn} * over);
            };
            const Complex<T> difference =
                side_term(shadow.to_c, shadow.over_c, turn_c) - side_term(shadow.to_a, shadow.over_a, turn_a);
            T mean = 0.5 * logarithm_of(b_squared) + (difference * shadow.over_base).re - 1.5;
            // Within the shadow, the logarithm's branch cut crosses the base.
            const Complex<T> a{b.re + shadow.to_a.re, b.im + shadow.to_a.im};
            const T from_base = smaller(magnitude((a * shadow.over_base).im) * shadow.base, T(shadow.height));
            const T cut = from_base * from_base * (2 * PI / (shadow.base * shadow.height));
            mean += select(magnitude(turn_c - turn_a) > T(PI), cut, T(0));
            sum[0] += shadow.charge * mean;
        }
    }
};

// The real part of c_0 ln w + sum of c_n (radius / w)^n. The table is read as by Series.
struct ShadowSeries {
    static constexpr int width = 1;

    template <class T> FORMULA static void add(const Table<double>& table, const Vec3<T>& point, T* sum) {
        const auto& sphere = table.template at<Sphere>(table.first);
        const auto* factors = reinterpret_cast<const Complex<double>*>(&sphere + 1);
        const T x = point.x - sphere.centre.x, y = point.y - sphere.centre.y, squared = x * x + y * y;
        const Complex<T> ratio = scaled(Complex<T>{x, -y}, sphere.radius / squared);
        Complex<T> series{T(0), T(0)};
        for (int n = table.last - table.first; n > 0; --n)
            series = Complex<T>{series.re + factors[n].re, series.im + factors[n].im} * ratio;
        sum[0] += series.re + 0.5 * factors[0].re * logarithm_of(squared);
    }
};
