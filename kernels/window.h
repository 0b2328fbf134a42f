// W(k) / k^2 for a radial window, which is a polynomial in 1 - (k / cutoff)^2 inside its ball.
// With a range R it is multiplied by 1 - cos kR: Coulomb's kernel, cut off at that distance.
template <class S> struct WindowHead { S inverse_cutoff_squared, range; };

struct Window {
    static constexpr int width = 1;

    template <class S, class T> FORMULA static void add(const Table<S>& table, const Vec3<T>& k, T* sum) {
        const auto& head = table.template at<WindowHead>(0);
        const T k_squared = dot(k, k), inside = T(1) - k_squared * head.inverse_cutoff_squared;
        const auto wanted = (inside > T(0)) & (k_squared > T(0));
        if (!any(wanted)) return;
        T weight = T(0);
        for (int row = table.last - 1; row >= table.first; --row) weight = weight * inside + table.numbers[row];
        if (head.range > S(0)) {
            T sine, cosine;
            sine_cosine(root(k_squared) * (head.range * S(0.5)), sine, cosine);
            weight = weight * S(2) * sine * sine;
        }
        sum[0] += select(wanted, weight / k_squared, T(0));
    }
};
