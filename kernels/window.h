// The weight by which the Fourier method multiplies a spectrum:
//
//   W(k) / k^2,   or for Coulomb's kernel cut off at a range R,   W(k) (1 - cos kR) / k^2.
//
// The window W is a polynomial in 1 - (k / cutoff)^2. The weight is zero at k = 0, and from the cutoff on.
//
// Table: a WindowHead, and then the polynomial's coefficients from the constant up.
// Twin: backends/reference/window.py.

// A range of 0 means that the kernel is not cut off. Mirrors layouts.WINDOW_HEAD.
template <class S> struct WindowHead { S inverse_cutoff_squared, range; };

struct Window {
    static constexpr int width = 1;

    template <class S, class T> FORMULA static void add(const Table<S>& table, const Vec3<T>& k, T* sum) {
        const auto& head = table.template at<WindowHead>(0);
        const T k_squared = dot(k, k);
        const T inside = T(1) - k_squared * head.inverse_cutoff_squared;
        const auto in_band = (inside > T(0)) & (k_squared > T(0));
        if (!any(in_band)) return;
        T weight = T(0);
        for (int row = table.last - 1; row >= table.first; --row) weight = weight * inside + table.numbers[row];
        if (head.range > S(0)) {
            // The half angle avoids the cancellation in 1 - cos.
            T sine, cosine;
            sine_cosine(root(k_squared) * (head.range * S(0.5)), sine, cosine);
            weight = weight * S(2) * sine * sine;
        }
        sum[0] += select(in_band, weight / k_squared, T(0));
    }
};
