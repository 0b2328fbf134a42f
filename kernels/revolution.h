// The field of a body of revolution. Lengths are the body's own, and its profile is a list of sides.
struct Side { double r1, z1, r2, z2; };

struct Profile {
    const Side* sides;
    int count;
    bool upright;  // every side is along or across the axis
    double surface_tol, floor;
};

// N along the radius, round the axis and along it; N between radius and axis; and g along the axis.
template <class T> struct Meridian { T radial, hoop, axial, mixed, lift; };

// An upright profile is a sum of cylinders, each of them the difference of two terms for its rims.
template <class T>
FORMULA void add_rim(const Profile& profile, double a, double level, double weight, T rho, T height, Meridian<T>& sum) {
    const T inward = zero_below(a - rho, T(profile.surface_tol)), z = zero_below(height - level, T(profile.surface_tol));
    const T span = a + rho, over_span = T(1) / span, over_farthest = inverse_root(z * z + span * span);
    const T gamma = inward * over_span, n = 4.0 * a * rho * over_span * over_span;
    // With c = 1 - s: the integrals of (c + gamma s) / (p D), (c - s) / D, s c / (p D) and (c + gamma s) / D.
    T axial = T(0), radial = T(0), hoop = T(0), flat = T(0);
    // Near the axis and far from it the elliptic forms cancel, and a short midpoint rule is exact to round-off.
    const auto smooth = n < T(0.2);
    if (any(smooth)) {
        constexpr double sines_squared[] = {0.012536043909088196, 0.10908425876598509, 0.2830581304412209, 0.5,
                                            0.716941869558779,    0.8909157412340148,  0.9874639560909119};
        const T k_squared = 4.0 * a * rho * over_farthest * over_farthest;
        UNROLL
        for (int j = 0; j < 7; ++j) {
            const double s = sines_squared[j], c = 1 - s;
            const T over_d = inverse_root(1.0 - k_squared * s), share = over_d * (PI / 14),
                    over_p = share / (1.0 - n * s);
            axial += (c + gamma * s) * over_p;
            radial -= k_squared * (s * c) * share * over_d * over_d;
            hoop += (s * c) * over_p;
            flat += (c + gamma * s) * share;
        }
    }
    if (any(!smooth)) {
        const T kc = root(larger(z * z + inward * inward, T(profile.floor * profile.floor))) * over_farthest;
        const Vec3<T> e = complete_elliptic(kc, select(magnitude(gamma) > T(0), magnitude(gamma), T(1)));
        axial = select(smooth, axial, e.x + (gamma - gamma * gamma) * e.z);
        radial = select(smooth, radial, e.x - 2.0 * e.y);
        hoop = select(smooth, hoop, (e.y - gamma * gamma * e.z) / n);
        flat = select(smooth, flat, e.x + (gamma - 1.0) * e.y);
    }
    const T shape = (0.25 * weight) * (sign(inward) + 1.0) * sign(z), factor = (weight * a / PI) * over_farthest;
    axial = factor * z * over_span * axial;
    hoop = (4.0 * a) * factor * z * over_span * over_span * hoop;
    sum.radial += axial - hoop;
    sum.hoop += hoop;
    sum.axial += shape - axial;
    sum.mixed -= factor * radial;
    sum.lift += (shape - axial) * z - factor * span * flat;
}

// A side as seen from a point of the same half plane.
template <class T> struct SideView {
    double length, along_r, along_z;
    T start, depth, distance;

    FORMULA SideView(const Side& side, T rho, T z, double surface_tol) {
        length = sqrt((side.r2 - side.r1) * (side.r2 - side.r1) + (side.z2 - side.z1) * (side.z2 - side.z1));
        along_r = (side.r2 - side.r1) / length;
        along_z = (side.z2 - side.z1) / length;
        start = (side.r1 - rho) * along_r + (side.z1 - z) * along_z;
        depth = zero_below((side.r1 - rho) * along_z - (side.z1 - z) * along_r, T(surface_tol));
        const T beyond = larger(larger(start, -(start + length)), T(0));
        distance = root(depth * depth + beyond * beyond);
    }
};

// Any side: the closed form along each straight line of its cone, summed round the axis on panels that shrink
// toward the point's own meridian.
template <class T> FORMULA void add_cone(const Profile& profile, const Side& side, T rho, T z, Meridian<T>& sum) {
    const SideView<T> view(side, rho, z, profile.surface_tol);
    const double length = view.length, tr = view.along_r, tz = view.along_z;
    const T distance = larger(view.distance, T(profile.floor));
    const T finest = smaller(distance / root(rho * (rho + distance) + 1e-300), T(1.1));
    T high = T(PI), counted = T(0.5 / PI);
    while (any(counted > T(0))) {
        const auto more = high > finest;
        const T low = select(more, high * (1.0 / 3), T(0));
        each_gauss_node([&](double node, double weight) {
            T half_sine, half_cosine;
            sine_cosine(0.5 * (low + node * (high - low)), half_sine, half_cosine);
            const T fall = 2.0 * half_sine * half_sine, cosine = 1.0 - fall, sine = 2.0 * half_sine * half_cosine;
            const T start = view.start + rho * fall * tr, end = start + length;
            const T depth = view.depth + rho * fall * tz, aside = rho * sine;
            const T off_squared = larger(depth * depth + aside * aside, T(profile.floor * profile.floor));
            const T to_start = positive_root(off_squared + start * start),
                    to_end = positive_root(off_squared + end * end);
            const T first = to_start + magnitude(start), second = to_end + magnitude(end);
            const T detour =
                select(start < T(0), off_squared / first, first) + select(end > T(0), off_squared / second, second);
            const T logarithm = log_ratio(T(2 * length), detour),
                    cubes = inverse_cubes(to_start, to_end, detour, T(length));
            const T growth = length * (start + end) / (to_start + to_end), odd_cubes = growth / (to_start * to_end);
            // The line's poles grow with the radius, which is this at the point's foot.
            const T foot = side.r1 - start * tr, share = weight * (high - low) * counted;
            const T across = share * (foot * cubes + tr * odd_cubes);
            const T along = share * (foot * odd_cubes + tr * (logarithm - off_squared * cubes));
            const T outward = across * depth * tz + along * tr, round = across * aside;
            const T x = outward * cosine - round * sine;
            sum.radial += tz * cosine * x;
            sum.hoop += tz * sine * (outward * sine + round * cosine);
            sum.axial -= tr * (along * tz - across * depth * tr);
            sum.mixed -= tr * x;
            sum.lift -= tr * share * (foot * logarithm + tr * growth);
        });
        counted = select(more, counted, T(0));
        high = select(more, low, high);
    }
}

// Fills g and N.
template <class T> LONG_FORMULA void revolution_field(const Profile& profile, const Vec3<T>& x, Vec3<T>& g, T* tensor) {
    const T rho = root(x.x * x.x + x.y * x.y);
    Meridian<T> sum{T(0), T(0), T(0), T(0), T(0)};
    for (int s = 0; s < profile.count; ++s) {
        const Side& side = profile.sides[s];
        if (!profile.upright) add_cone(profile, side, rho, x.z, sum);
        if (!profile.upright || side.r1 != side.r2) continue;
        NO_UNROLL
        for (int end = 0; end < 2; ++end)
            add_rim(profile, side.r1, end ? side.z2 : side.z1, end ? -1 : 1, rho, x.z, sum);
    }
    const T c = select(rho > T(0), x.x / rho, T(1)), s = select(rho > T(0), x.y / rho, T(0));
    g = {sum.hoop * x.x, sum.hoop * x.y, sum.lift};
    tensor[0] = sum.radial * c * c + sum.hoop * s * s;
    tensor[1] = sum.radial * s * s + sum.hoop * c * c;
    tensor[2] = sum.axial;
    tensor[3] = (sum.radial - sum.hoop) * c * s;
    tensor[4] = sum.mixed * c;
    tensor[5] = sum.mixed * s;
}

template <class T, class S> FORMULA auto times_tensor(const T* tensor, const Vec3<S>& v) {
    return Vec3<T>{tensor[0] * v.x + tensor[3] * v.y + tensor[4] * v.z,
                   tensor[3] * v.x + tensor[1] * v.y + tensor[5] * v.z,
                   tensor[4] * v.x + tensor[5] * v.y + tensor[2] * v.z};
}

// The gradient of N M, by one-sided differences that lead away from the nearest side: the closed form would cancel
// beside it. The step follows the distance over which the field on that side is smooth.
template <class T>
FORMULA void revolution_curvature(const Profile& profile, const Vec3<T>& x, const Vec3<double>& M, T* out) {
    constexpr int NODES = 9;
    constexpr double HARMONIC_SUM = 7129.0 / 2520;
    const T rho = root(x.x * x.x + x.y * x.y), c = select(rho > T(0), x.x / rho, T(1)),
            s = select(rho > T(0), x.y / rho, T(0));
    T nearest = T(1e300), next = T(1e300), depth = T(0), tr = T(0), tz = T(0);
    for (int j = 0; j < profile.count; ++j) {
        const SideView<T> view(profile.sides[j], rho, x.z, profile.surface_tol);
        const auto nearer = view.distance < nearest;
        next = smaller(next, larger(nearest, view.distance));
        nearest = smaller(nearest, view.distance);
        depth = select(nearer, view.depth, depth);
        tr = select(nearer, T(view.along_r), tr);
        tz = select(nearer, T(view.along_z), tz);
    }
    const T smooth = larger(nearest, smaller(next, (rho + profile.floor) / (magnitude(tz) + 1e-300)));
    const T step = larger(smooth * (1.0 / 150), T(16 * profile.surface_tol));
    const Vec3<T> along{tr * c, tr * s, tz}, round{-s, c, T(0)};
    const auto on_surface = nearest < T(profile.surface_tol);
    // For each side: three steps, and the basis that is dual to them. As a table they leave a GPU's registers free.
    Vec3<T> steps[6], duals[6];
    UNROLL
    for (int line = 0; line < 6; ++line) {
        const T away = select(depth > T(0), T(-1), T(1)) * (line < 3 ? 1.0 : -1.0);
        const Vec3<T> normal{away * tz * c, away * tz * s, -away * tr};
        Vec3<T> direction = normal, dual = line % 3 == 0 ? normal - along - round : line % 3 == 1 ? along : round;
        if (line % 3) add_scaled(direction, T(1), dual);
        steps[line] = scaled(direction, step);
        duals[line] = scaled(dual, select(on_surface, T(0.5), T(line < 3)) / step);
        out[line] = T(0);
    }
    NO_UNROLL
    for (int line = 0, lines = any(on_surface) ? 6 : 3; line < lines; ++line) {
        double binomial = -1;
        NO_UNROLL
        for (int node = 1; node <= NODES; ++node) {
            binomial *= double(node - 1 - NODES) / node;
            Vec3<T> place = x, g;
            add_scaled(place, T(node), steps[line]);
            T tensor[6];
            revolution_field(profile, place, g, tensor);
            add_outer(out, scaled(times_tensor(tensor, M), T(binomial * (1.0 / node - HARMONIC_SUM))), duals[line]);
        }
    }
}

// The shape amplitude, as a stack of discs.
template <class T> FORMULA Complex<T> revolution_amplitude(const Profile& profile, const Vec3<T>& k) {
    const T q = root(k.x * k.x + k.y * k.y);
    Complex<T> sum{T(0), T(0)};
    for (int s = 0; s < profile.count; ++s) {
        const Side& side = profile.sides[s];
        const double rise = side.z2 - side.z1, spread = side.r2 - side.r1;
        const auto add_disc = [&](double fraction, T weight) {
            const double r = side.r1 + fraction * spread;
            sum = sum + scaled(plane_wave(k.z * (side.z1 + fraction * rise)),
                               (PI * r * r * rise) * weight * disc_transform(q * r));
        };
        if (rise == 0) continue;
        const T half = larger(magnitude(k.z * (rise / 2)), T(1e-10));
        if (spread == 0) {
            add_disc(0.5, sine_of(half) / half);
            continue;
        }
        int panels = 1;
        while (any(half + half + q * fabs(spread) > T(10.0 * panels))) panels += 1 + panels / 4;
        for (int panel = 0; panel < panels; ++panel)
            each_gauss_node([&](double node, double weight) { add_disc((panel + node) / panels, T(weight / panels)); });
    }
    return sum;
}
