// The shape amplitude D(k) of a polyhedron (Komrska, Optik 80, 171, 1987).
//
// The sums over edges and faces cancel when k is nearly along a face's normal, or nearly zero. There
// a power series over simplices takes over (Wuttke, J. Appl. Cryst. 54, 580, 2021). The table holds
// the body mapped into a cube, so needles and plates cancel no more than a compact body does.
template <class S> struct AmplitudeHead { Vec3<S> axes[3], centre; S jacobian, radius, cutoff_squared; };
template <class S> struct AmplitudeFace { S edges; Vec3<S> centre, normal; S radius, height, unused[2]; };
// The midpoint is measured from the face's centre, and `outward` is as long as the edge.
template <class S> struct AmplitudeEdge { S zero; Vec3<S> midpoint, half, outward; S fan_area; };
constexpr int AMPLITUDE_ROW = 11;

template <class T> FORMULA Complex<T> turned_back(const Complex<T>& z, T phase) {
    T sine, cosine;
    sine_cosine(phase, sine, cosine);
    return {z.re * cosine + z.im * sine, z.im * cosine - z.re * sine};
}

// Mean of exp(-i phase) over a triangle or tetrahedron whose corners have the phases 0, a, b (and c).
template <int Dimension, class S, class T> FORMULA Complex<T> simplex_mean(T a, T b, T c) {
    constexpr int terms = sizeof(S) == 4 ? 10 : 14;
    T h_a = T(1), h_ab = T(1), h_abc = T(1);
    Complex<T> mean{T(1), T(0)};
    S factor = S(1);
    UNROLL
    for (int m = 1; m < terms; ++m) {
        h_a = h_a * a;
        h_ab = h_ab * b + h_a;
        h_abc = Dimension == 3 ? h_abc * c + h_ab : h_ab;
        factor /= S(m % 2 ? -(m + Dimension) : m + Dimension);
        (m % 2 ? mean.im : mean.re) += factor * h_abc;
    }
    return mean;
}

struct Amplitude {
    static constexpr int width = 2;

    template <class S> FORMULA static S series_below() { return S(sizeof(S) == 4 ? 1.0 : 0.5); }

    // Sum over the simplices that join each edge to the face's centre (and to the body's centre).
    template <int Dimension, class S, class T>
    FORMULA static Complex<T> fan_series(const AmplitudeFace<S>& face, const Vec3<T>& k) {
        const auto* edges = reinterpret_cast<const AmplitudeEdge<S>*>(&face + 1);
        const T centre = Dimension == 3 ? dot(k, face.centre) : T(0);
        Complex<T> sum{T(0), T(0)};
        for (int e = 0; e < int(face.edges); ++e) {
            const T middle = centre + dot(k, edges[e].midpoint), half = dot(k, edges[e].half);
            const Complex<T> mean = simplex_mean<Dimension, S>(middle - half, middle + half, centre);
            sum = {sum.re + edges[e].fan_area * mean.re, sum.im + edges[e].fan_area * mean.im};
        }
        return sum;
    }

    template <class S, class T>
    FORMULA static Complex<T> edge_sum(const AmplitudeFace<S>& face, const Vec3<T>& k, T k_squared) {
        const auto* edges = reinterpret_cast<const AmplitudeEdge<S>*>(&face + 1);
        Complex<T> sum{T(0), T(0)};
        for (int e = 0; e < int(face.edges); ++e) {
            const T half = larger(magnitude(dot(k, edges[e].half)), T(S(1e-10)));
            const T strength = dot(k, edges[e].outward) * sine_of(half) / (half * k_squared);
            T sine, cosine;
            sine_cosine(dot(k, edges[e].midpoint), sine, cosine);
            sum = {sum.re + strength * sine, sum.im + strength * cosine};
        }
        return sum;
    }

    // The face's own transform, about its centre.
    template <class S, class T>
    FORMULA static Complex<T> face_transform(const AmplitudeFace<S>& face, Vec3<T> k, T k_normal) {
        add_scaled(k, -k_normal, face.normal);
        const T k_squared = dot(k, k);
        const auto small = k_squared * (face.radius * face.radius) < T(series_below<S>() * series_below<S>());
        Complex<T> series{T(0), T(0)}, closed{T(0), T(0)};
        if (any(small)) series = fan_series<2>(face, k);
        if (any(!small)) closed = edge_sum(face, k, k_squared);
        return {select(small, series.re, closed.re), select(small, series.im, closed.im)};
    }

    template <class S, class T> FORMULA static void add(const Table<S>& table, const Vec3<T>& wave, T* sum) {
        const auto& head = table.template at<AmplitudeHead>(0);
        const auto wanted = dot(wave, wave) < T(head.cutoff_squared);
        if (!any(wanted)) return;
        const Vec3<T> k{dot(wave, head.axes[0]), dot(wave, head.axes[1]), dot(wave, head.axes[2])};
        const T k_squared = dot(k, k);
        const auto small = k_squared * (head.radius * head.radius) < T(series_below<S>() * series_below<S>());
        Complex<T> series{T(0), T(0)}, closed{T(0), T(0)};
        for (int row = table.first; row < table.last;) {
            const auto& face = table.template at<AmplitudeFace>(row);
            row += AMPLITUDE_ROW * (1 + int(face.edges));
            if (any(small)) {
                const Complex<T> cone = fan_series<3>(face, k);
                const S third = face.height * S(1.0 / 3);
                series = {series.re + third * cone.re, series.im + third * cone.im};
            }
            if (any(!small)) {
                const T k_normal = dot(k, face.normal);
                const Complex<T> flat = turned_back(face_transform(face, k, k_normal), dot(k, face.centre));
                closed = {closed.re - k_normal * flat.im, closed.im + k_normal * flat.re};
            }
        }
        const T inverse = T(1) / k_squared;
        const Complex<T> centred{select(small, series.re, closed.re * inverse),
                                 select(small, series.im, closed.im * inverse)};
        const Complex<T> placed = turned_back(centred, dot(wave, head.centre));
        sum[0] += select(wanted, head.jacobian * placed.re, T(0));
        sum[1] += select(wanted, head.jacobian * placed.im, T(0));
    }
};
