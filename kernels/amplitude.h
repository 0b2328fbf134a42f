// The shape amplitude D(k) of a polyhedron (Komrska, Optik 80, 171, 1987).
//
// The sums over edges and faces cancel when k is nearly along a face's normal, or nearly zero. There
// a power series over simplices takes over (Wuttke, J. Appl. Cryst. 54, 580, 2021). The table holds
// the body mapped into a cube, so needles and plates cancel no more than a compact body does.
template <class S> struct AmplitudeHead { Vec3<S> axes[3], centre; S jacobian, radius, cutoff_squared; };
template <class S> struct AmplitudeFace { S edges; Vec3<S> centre, normal; S radius, height, unused[3]; };
// The midpoint is measured from the face's centre, and `outward` is as long as the edge.
// `twin` counts the edges back to the same edge in another face, or is 0.
template <class S> struct AmplitudeEdge { S zero; Vec3<S> midpoint, half, outward; S fan_area, twin; };
constexpr int AMPLITUDE_ROW = 12;

template <class Mask, class T> FORMULA Complex<T> either(Mask mask, const Complex<T>& yes, const Complex<T>& no) {
    return {select(mask, yes.re, no.re), select(mask, yes.im, no.im)};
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

// The mean of exp(-i k.r) along each edge in turn. An edge serves two faces, so the latest are remembered.
template <class T> struct EdgeMeans {
    Complex<T> latest[REMEMBERED_EDGES];
    unsigned count = 0;
    unsigned long long known = 0;  // bit n: the edge that is n back was computed

    template <class S> FORMULA Complex<T> next(const AmplitudeEdge<S>& edge, const Vec3<T>& k, T centre_phase) {
        const unsigned back = unsigned(edge.twin), place = count++;
        known <<= 1;
        if (back < REMEMBERED_EDGES && (known >> back & 1)) return latest[(place - back) % REMEMBERED_EDGES];
        known |= REMEMBERED_EDGES > 1;
        const T half = larger(magnitude(dot(k, edge.half)), T(S(1e-10))), inverse = T(1) / half;
        const Complex<T> mean = scaled(plane_wave(centre_phase + dot(k, edge.midpoint)), sine_of(half) * inverse);
        latest[place % REMEMBERED_EDGES] = mean;
        return mean;
    }

    FORMULA void skip(unsigned edges) {
        count += edges;
        known = edges < 64 ? known << edges : 0;
    }
};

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
            sum = sum + scaled(simplex_mean<Dimension, S>(middle - half, middle + half, centre), edges[e].fan_area);
        }
        return sum;
    }

    // The integral of exp(-i k.r) over the face.
    template <class S, class T>
    FORMULA static Complex<T> face_transform(const AmplitudeFace<S>& face, const Vec3<T>& k, T k_normal,
                                             EdgeMeans<T>& means) {
        const auto* edges = reinterpret_cast<const AmplitudeEdge<S>*>(&face + 1);
        Vec3<T> in_plane = k;
        add_scaled(in_plane, -k_normal, face.normal);
        const T k_squared = dot(in_plane, in_plane), centre_phase = dot(k, face.centre);
        const auto small = k_squared * (face.radius * face.radius) < T(series_below<S>() * series_below<S>());
        Complex<T> sum{T(0), T(0)};
        if (any(!small)) {
            const T inverse = T(1) / k_squared;
            for (int e = 0; e < int(face.edges); ++e)
                sum = sum + scaled(means.next(edges[e], k, centre_phase), dot(in_plane, edges[e].outward));
            sum = times_i(scaled(sum, inverse));
        } else {
            means.skip(unsigned(face.edges));
        }
        return any(small) ? either(small, fan_series<2>(face, in_plane) * plane_wave(centre_phase), sum) : sum;
    }

    template <class S, class T> FORMULA static void add(const Table<S>& table, const Vec3<T>& wave, T* sum) {
        const auto& head = table.template at<AmplitudeHead>(0);
        const auto wanted = dot(wave, wave) < T(head.cutoff_squared);
        if (!any(wanted)) return;
        const Vec3<T> k{dot(wave, head.axes[0]), dot(wave, head.axes[1]), dot(wave, head.axes[2])};
        const T k_squared = dot(k, k);
        const auto small = k_squared * (head.radius * head.radius) < T(series_below<S>() * series_below<S>());
        Complex<T> series{T(0), T(0)}, faces{T(0), T(0)};
        EdgeMeans<T> means;
        for (int row = table.first; row < table.last;) {
            const auto& face = table.template at<AmplitudeFace>(row);
            row += AMPLITUDE_ROW * (1 + int(face.edges));
            if (any(small)) series = series + scaled(fan_series<3>(face, k), face.height * S(1.0 / 3));
            if (any(!small)) {
                const T k_normal = dot(k, face.normal);
                faces = faces + scaled(face_transform(face, k, k_normal, means), k_normal);
            }
        }
        const Complex<T> centred = either(small, series, times_i(scaled(faces, T(1) / k_squared)));
        const Complex<T> placed = centred * plane_wave(dot(wave, head.centre));
        sum[0] += select(wanted, head.jacobian * placed.re, T(0));
        sum[1] += select(wanted, head.jacobian * placed.im, T(0));
    }
};
