// The ellipsoid (Osborn, Phys. Rev. 67, 351, 1945), along its own axes.

// Outside, N is that of the confocal ellipsoid through the point, less `jump` times normal normal^T.
template <class T> struct Confocal {
    Vec3<T> squares, normal;
    T jump;

    FORMULA Confocal(const Vec3<double>& half, double surface_tol, const Vec3<T>& x) {
        const Vec3<double> own{half.x * half.x, half.y * half.y, half.z * half.z};
        const Vec3<T> x2{x.x * x.x, x.y * x.y, x.z * x.z};
        // Newton's method on the reciprocal of the level, which is concave, climbs to the root from this lower bound.
        T shift = larger(larger(larger(x2.x - own.x, x2.y - own.y), larger(x2.z - own.z, T(0))),
                         x2.x + x2.y + x2.z - larger(own.x, larger(own.y, own.z)));
        for (bool settled = false;;) {
            squares = {own.x + shift, own.y + shift, own.z + shift};
            normal = {x.x / squares.x, x.y / squares.y, x.z / squares.z};
            if (settled) break;
            const T level = dot(x, normal);
            shift += larger(level - 1.0, T(0)) * level / (dot(normal, normal) + 1e-300);
            settled = !any(level - 1.0 > T(1e-9));
        }
        const Vec3<T> slope{x.x * (1 / own.x), x.y * (1 / own.y), x.z * (1 / own.z)};
        const T height = root(dot(x, slope)) - 1.0, margin = smaller(surface_tol * root(dot(slope, slope)), T(1e-3));
        const T outside = select(magnitude(height) > margin, select(height > T(0), T(1), T(0)), T(0.5));
        jump = outside * (half.x / root(squares.x)) * (half.y / root(squares.y)) * (half.z / root(squares.z)) /
               (dot(normal, normal) + 1e-300);
    }
};

// Fills g and N.
template <class T>
LONG_FORMULA void ellipsoid_field(const Vec3<double>& half, double surface_tol, const Vec3<T>& x, Vec3<T>& g, T* tensor) {
    const Confocal<T> seen(half, surface_tol, x);
    const Vec3<T> factors = scaled(carlson_d(seen.squares), half.x * half.y * half.z);
    g = {factors.x * x.x, factors.y * x.y, factors.z * x.z};
    tensor[0] = factors.x; tensor[1] = factors.y; tensor[2] = factors.z;
    tensor[3] = tensor[4] = tensor[5] = T(0);
    add_outer(tensor, scaled(seen.normal, -seen.jump), seen.normal);
}

// The gradient of N M.
template <class T>
FORMULA void ellipsoid_curvature(const Vec3<double>& half, double surface_tol, const Vec3<T>& x, const Vec3<double>& M,
                                 T* out) {
    const Confocal<T> seen(half, surface_tol, x);
    const Vec3<T> u = seen.normal, inverse{T(1) / seen.squares.x, T(1) / seen.squares.y, T(1) / seen.squares.z};
    const Vec3<T> v{u.x * inverse.x, u.y * inverse.y, u.z * inverse.z},
        m{M.x * inverse.x, M.y * inverse.y, M.z * inverse.z};
    const T over = T(1) / (dot(u, u) + 1e-300), along = dot(u, M);
    const T bend = inverse.x + inverse.y + inverse.z - 4.0 * dot(u, v) * over;
    // The result is u w^T + w u^T, and a diagonal.
    Vec3<T> w = scaled(u, over * (0.5 * bend * along + dot(v, M))) - m;
    add_scaled(w, 2.0 * over * along, v);
    w = scaled(w, seen.jump);
    const Vec3<T> diagonal = scaled(inverse, -seen.jump * along);
    out[0] = diagonal.x; out[1] = diagonal.y; out[2] = diagonal.z;
    out[3] = out[4] = out[5] = T(0);
    add_outer(out, u, w);
    add_outer(out, w, u);
}

template <class T> FORMULA T ellipsoid_amplitude(const Vec3<double>& half, const Vec3<T>& k) {
    const Vec3<T> stretched{k.x * half.x, k.y * half.y, k.z * half.z};
    const T squared = dot(stretched, stretched), q = larger(root(squared), T(0.5));
    T series = T(1), sine, cosine;
    UNROLL
    for (int n = 7; n > 0; --n) series = 1.0 - series * squared * (1.0 / (2 * n * (2 * n + 3)));
    sine_cosine(q, sine, cosine);
    return 4 * PI / 3 * half.x * half.y * half.z *
           select(squared < T(0.25), series, 3.0 * (sine - q * cosine) / (q * q * q));
}
