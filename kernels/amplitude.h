// The shape amplitude of a polyhedron: D(k) = the integral of exp(-i k.r) over its volume.
// Gauss's theorem, applied twice, makes it a sum over edges (Komrska, Optik 80, 171, 1987):
//
//   D(k)    = (i / k^2) sum over faces of (k . normal) F(k)
//   F(k)    = (i / in_plane^2) sum over edges of (in_plane . outward) mean(k)
//   mean(k) = exp(-i k . (centre + midpoint)) sin(k . half) / (k . half),
//
// where in_plane is the part of k in the face's plane. These sums cancel when k is nearly zero, or nearly along a
// face's normal. There a power series over simplices takes over (Wuttke, J. Appl. Cryst. 54, 580, 2021). The table
// holds the body mapped into a cube, so needles and plates cancel no more than a compact body does.
//
// Table: an AmplitudeHead; then, for each face, an AmplitudeFace row and an AmplitudeEdge row for each of its edges.
// Twin: backends/reference/amplitude.py.

// Mirrors layouts.AMPLITUDE_HEAD.
template <class S> struct AmplitudeHead {
    Vec3<S> axes[3], centre;  // a point u of the cube is at centre + the sum of u_i axes[i]
    S jacobian;               // of that map
    S radius;                 // of the cube
    S cutoff_squared;         // D is taken as zero from this k^2 on
};

// Mirrors layouts.AMPLITUDE_FACE.
template <class S> struct AmplitudeFace {
    S edges;
    Vec3<S> centre, normal;
    S radius;
    S height;  // of its plane above the cube's centre
    S unused[3];
};

// Mirrors layouts.AMPLITUDE_EDGE.
template <class S> struct AmplitudeEdge {
    S zero;
    Vec3<S> midpoint;  // from the face's centre
    Vec3<S> half;      // from the midpoint to the end
    Vec3<S> outward;   // as long as the edge
    S fan_area;        // the signed area of the triangle between the edge and the face's centre
    S edges_back;      // how many edges ago the same edge came in another face, or 0
};
constexpr int AMPLITUDE_ROW = 12;

// The series serves while k times the radius is below this, and reaches round-off there with so many terms.
// In float32 it takes over earlier, since fewer digits can be spared for cancellation.
template <class S> constexpr double SERIES_BELOW = IS_FLOAT32<S> ? 1.0 : 0.5;
template <class S> constexpr int SERIES_TERMS = IS_FLOAT32<S> ? 10 : 14;

template <class Mask, class T> FORMULA Complex<T> either(Mask mask, const Complex<T>& yes, const Complex<T>& no) {
    return {select(mask, yes.re, no.re), select(mask, yes.im, no.im)};
}

// Returns the mean of exp(-i phase) over a triangle or tetrahedron whose corners have the phases 0, a, b (and c).
// In d dimensions it is the sum of (-i)^m h_m d! / (m + d)!, where h_m is the sum of all products of m phases.
template <int Dimension, class S, class T> FORMULA Complex<T> simplex_mean(T a, T b, T c) {
    T h_a = T(1), h_ab = T(1), h_abc = T(1);
    Complex<T> mean{T(1), T(0)};
    S factor = S(1);
    UNROLL
    for (int m = 1; m < SERIES_TERMS<S>; ++m) {
        h_a = h_a * a;
        h_ab = h_ab * b + h_a;
        h_abc = Dimension == 3 ? h_abc * c + h_ab : h_ab;
        factor /= S(m % 2 ? -(m + Dimension) : m + Dimension);
        if (m % 2) mean.im += factor * h_abc;
        else mean.re += factor * h_abc;
    }
    return mean;
}

// The mean of exp(-i k.r) along each edge in turn. An edge serves two faces, so the latest are remembered.
template <class T> struct EdgeMeans {
    Complex<T> latest[REMEMBERED_EDGES];
    unsigned count = 0;
    unsigned long long computed = 0;  // bit n: the edge that is n back was computed

    template <class S> FORMULA Complex<T> next(const AmplitudeEdge<S>& edge, const Vec3<T>& k, T centre_phase) {
        const unsigned back = unsigned(edge.edges_back);
        const unsigned place = count++;
        computed <<= 1;
        if (back < REMEMBERED_EDGES && (computed >> back & 1)) return latest[(place - back) % REMEMBERED_EDGES];
        if (REMEMBERED_EDGES > 1) computed |= 1;
        const T half = larger(magnitude(dot(k, edge.half)), T(S(LEAST_SINC_ARGUMENT)));
        const T inverse = T(1) / half;
        const Complex<T> mean = scaled(plane_wave(centre_phase + dot(k, edge.midpoint)), sine_of(half) * inverse);
        latest[place % REMEMBERED_EDGES] = mean;
        return mean;
    }

    // Passes over edges whose means are not needed.
    FORMULA void skip(unsigned edges) {
        count += edges;
        computed = edges < 64 ? computed << edges : 0;
    }
};

// The real and imaginary parts of D(k).
struct Amplitude {
    static constexpr int width = 2;

    // Returns the sum of area times mean, over the simplices that join each edge to the face's centre (and in three
    // dimensions to the cube's centre).
    template <int Dimension, class S, class T>
    FORMULA static Complex<T> fan_series(const AmplitudeFace<S>& face, const Vec3<T>& k) {
        const auto* edges = reinterpret_cast<const AmplitudeEdge<S>*>(&face + 1);
        const T centre = Dimension == 3 ? dot(k, face.centre) : T(0);
        Complex<T> sum{T(0), T(0)};
        for (int e = 0; e < int(face.edges); ++e) {
            const T middle = centre + dot(k, edges[e].midpoint);
            const T half = dot(k, edges[e].half);
            sum = sum + scaled(simplex_mean<Dimension, S>(middle - half, middle + half, centre), edges[e].fan_area);
        }
        return sum;
    }

    // Returns F(k), the integral of exp(-i k.r) over the face.
    template <class S, class T>
    FORMULA static Complex<T> face_transform(const AmplitudeFace<S>& face, const Vec3<T>& k, T k_normal,
                                             EdgeMeans<T>& means) {
        const auto* edges = reinterpret_cast<const AmplitudeEdge<S>*>(&face + 1);
        Vec3<T> in_plane = k;
        add_scaled(in_plane, -k_normal, face.normal);
        const T k_squared = dot(in_plane, in_plane);
        const T centre_phase = dot(k, face.centre);
        const auto is_small = k_squared * (face.radius * face.radius) < T(S(SERIES_BELOW<S> * SERIES_BELOW<S>));
        Complex<T> sum{T(0), T(0)};
        if (any(!is_small)) {
            const T inverse = T(1) / k_squared;
            for (int e = 0; e < int(face.edges); ++e)
                sum = sum + scaled(means.next(edges[e], k, centre_phase), dot(in_plane, edges[e].outward));
            sum = times_i(scaled(sum, inverse));
        } else {
            means.skip(unsigned(face.edges));
        }
        return any(is_small) ? either(is_small, fan_series<2>(face, in_plane) * plane_wave(centre_phase), sum) : sum;
    }

    template <class S, class T> FORMULA static void add(const Table<S>& table, const Vec3<T>& wave, T* sum) {
        const auto& head = table.template at<AmplitudeHead>(0);
        const auto in_band = dot(wave, wave) < T(head.cutoff_squared);
        if (!any(in_band)) return;
        const Vec3<T> k{dot(wave, head.axes[0]), dot(wave, head.axes[1]), dot(wave, head.axes[2])};
        const T k_squared = dot(k, k);
        const auto is_small = k_squared * (head.radius * head.radius) < T(S(SERIES_BELOW<S> * SERIES_BELOW<S>));
        Complex<T> series{T(0), T(0)}, faces{T(0), T(0)};
        EdgeMeans<T> means;
        for (int row = table.first; row < table.last;) {
            const auto& face = table.template at<AmplitudeFace>(row);
            row += AMPLITUDE_ROW * (1 + int(face.edges));
            if (any(is_small)) series = series + scaled(fan_series<3>(face, k), face.height * S(1.0 / 3));
            if (any(!is_small)) {
                const T k_normal = dot(k, face.normal);
                faces = faces + scaled(face_transform(face, k, k_normal, means), k_normal);
            }
        }
        const Complex<T> centred = either(is_small, series, times_i(scaled(faces, T(1) / k_squared)));
        const Complex<T> placed = centred * plane_wave(dot(wave, head.centre));
        sum[0] += select(in_band, head.jacobian * placed.re, T(0));
        sum[1] += select(in_band, head.jacobian * placed.im, T(0));
    }
};
