// The ellipsoid with the semi-axes `half`, along its own axes (Osborn, Phys. Rev. 67, 351, 1945).
//
// Through a point x outside runs a confocal ellipsoid, with the squared semi-axes `squares` = half^2 + shift, on which
// the sum of x_i^2 / squares_i is 1. Inside, the shift is 0. With normal = x / squares, and Carlson's integral R_D:
//
//   factors_i = half_x half_y half_z R_D(squares_j, squares_k, squares_i) / 3,
//   g = factors x,    N = diag(factors) - jump normal normal^T.
//
// Table: none of its own; curved.h calls these functions.
// Twin: backends/reference/ellipsoid.py.

// Newton's method doubles the digits, so one more step from this residual reaches round-off.
constexpr double CONFOCAL_RESIDUAL = 1e-9;
// At most this share of a semi-axis counts as the surface, however thin the ellipsoid is beside surface_tol.
constexpr double THICKEST_SURFACE = 1e-3;

template <class T> struct Confocal {
    Vec3<T> squares, normal;
    T jump;  // outside, the ratio of the two volumes over |normal|^2; half of that on the surface, and 0 inside

    FORMULA Confocal(const Vec3<double>& half, double surface_tol, const Vec3<T>& x) {
        const Vec3<double> half2{half.x * half.x, half.y * half.y, half.z * half.z};
        const Vec3<T> x2{x.x * x.x, x.y * x.y, x.z * x.z};
        // Newton's method on the reciprocal of the level, which is concave, climbs to the root from this lower bound.
        T shift = larger(larger(larger(x2.x - half2.x, x2.y - half2.y), larger(x2.z - half2.z, T(0))),
                         x2.x + x2.y + x2.z - larger(half2.x, larger(half2.y, half2.z)));
        for (bool converged = false;;) {
            squares = {half2.x + shift, half2.y + shift, half2.z + shift};
            normal = {x.x / squares.x, x.y / squares.y, x.z / squares.z};
            if (converged) break;
            const T level = dot(x, normal);
            shift += larger(level - 1.0, T(0)) * level / (dot(normal, normal) + TINY);
            converged = !any(level - 1.0 > T(CONFOCAL_RESIDUAL));
        }
        // The height above the surface is measured on the ellipsoid squeezed to a unit sphere.
        const Vec3<T> body_normal{x.x * (1 / half2.x), x.y * (1 / half2.y), x.z * (1 / half2.z)};
        const T height = root(dot(x, body_normal)) - 1.0;
        const T margin = smaller(surface_tol * root(dot(body_normal, body_normal)), T(THICKEST_SURFACE));
        const T outside = select(magnitude(height) > margin, select(height > T(0), T(1), T(0)), T(0.5));
        jump = outside * (half.x / root(squares.x)) * (half.y / root(squares.y)) * (half.z / root(squares.z)) /
               (dot(normal, normal) + TINY);
    }
};

// Fills g and N.
template <class T>
LONG_FORMULA void ellipsoid_field(const Vec3<double>& half, double surface_tol, const Vec3<T>& x, Vec3<T>& g,
                                  T* tensor) {
    const Confocal<T> confocal(half, surface_tol, x);
    const Vec3<T> factors = scaled(carlson_d(confocal.squares), half.x * half.y * half.z);
    g = {factors.x * x.x, factors.y * x.y, factors.z * x.z};
    set_diagonal(tensor, factors);
    add_outer(tensor, scaled(confocal.normal, -confocal.jump), confocal.normal);
}

// Fills `out` with the gradient of N M. With u the normal, that is jump (u w^T + w u^T - (u . M) diag(1 / squares)),
// where w collects the derivatives of u and of the jump.
template <class T>
FORMULA void ellipsoid_field_gradient(const Vec3<double>& half, double surface_tol, const Vec3<T>& x,
                                      const Vec3<double>& M, T* out) {
    const Confocal<T> confocal(half, surface_tol, x);
    const Vec3<T> u = confocal.normal;
    const Vec3<T> inverse{T(1) / confocal.squares.x, T(1) / confocal.squares.y, T(1) / confocal.squares.z};
    const Vec3<T> v{u.x * inverse.x, u.y * inverse.y, u.z * inverse.z};
    const Vec3<T> M_over_squares{M.x * inverse.x, M.y * inverse.y, M.z * inverse.z};
    const T over_uu = T(1) / (dot(u, u) + TINY);
    const T u_dot_M = dot(u, M);
    const T jump_decay = inverse.x + inverse.y + inverse.z - 4.0 * dot(u, v) * over_uu;  // -2 d ln(jump) / d shift
    Vec3<T> w = scaled(u, over_uu * (0.5 * jump_decay * u_dot_M + dot(v, M))) - M_over_squares;
    add_scaled(w, 2.0 * over_uu * u_dot_M, v);
    w = scaled(w, confocal.jump);
    set_diagonal(out, scaled(inverse, -confocal.jump * u_dot_M));
    add_outer(out, u, w);
    add_outer(out, w, u);
}

// Below this q, sin q - q cos q cancels, and so many terms of its power series reach round-off.
constexpr double SPHERE_SERIES_BELOW = 0.5;
constexpr int SPHERE_SERIES_TERMS = 7;

// Returns D(k) = volume 3 (sin q - q cos q) / q^3, where q = |k half|.
template <class T> FORMULA T ellipsoid_amplitude(const Vec3<double>& half, const Vec3<T>& k) {
    const Vec3<T> stretched{k.x * half.x, k.y * half.y, k.z * half.z};
    const T q_squared = dot(stretched, stretched);
    const T q = larger(root(q_squared), T(SPHERE_SERIES_BELOW));
    T series = T(1);
    UNROLL
    for (int n = SPHERE_SERIES_TERMS; n > 0; --n) series = 1.0 - series * q_squared * (1.0 / (2 * n * (2 * n + 3)));
    T sine, cosine;
    sine_cosine(q, sine, cosine);
    const auto is_small = q_squared < T(SPHERE_SERIES_BELOW * SPHERE_SERIES_BELOW);
    return 4 * PI / 3 * half.x * half.y * half.z * select(is_small, series, 3.0 * (sine - q * cosine) / (q * q * q));
}
