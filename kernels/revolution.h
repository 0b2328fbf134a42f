// The field of a body of revolution about its own z axis, and its shape amplitude.
//
// The profile is a polygon in the half plane (rho, z), whose sides run anticlockwise. By symmetry five numbers, a
// Meridian, give both g and N at a point. They are found in one of two ways:
//
// - If every side is along or across the axis, the body is a sum of cylinders, whose fields are complete elliptic
//   integrals (add_rim).
// - Otherwise each side sweeps a cone. The integral along each straight line of the cone has a closed form, and a
//   quadrature sums those round the axis (add_cone).
//
// Table: the Side rows that follow a body's row in curved.h. Lengths are in the body's own unit.
// Twin: backends/reference/revolution.py.
struct Side { double r1, z1, r2, z2; };
constexpr int SIDE_ROW = 4;

struct Profile {
    const Side* sides;
    int count;
    bool upright;                    // every side is along or across the axis
    double surface_tol, edge_floor;  // as for a Face
};

template <class T> struct Meridian {
    T radial, hoop, axial;  // N along the radius, round the axis and along it; g along the radius is rho times hoop
    T mixed;                // N between radius and axis
    T g_z;
};

// Near the axis and far from it, n = 4 a rho / (a + rho)^2 is small and the elliptic forms cancel. Below this n, the
// integrands are so smooth that a midpoint rule of so many nodes is exact to round-off.
constexpr double MIDPOINT_BELOW = 0.2;
constexpr int MIDPOINT_NODES = 7;

// A cylinder's meridian is the difference of two terms for its rims. This adds `weight` times the term of the rim of
// radius a at the height `level`, for the point (rho, height).
template <class T>
FORMULA void add_rim(const Profile& profile, double a, double level, double weight, T rho, T height, Meridian<T>& sum) {
    const T inward = zero_below(a - rho, T(profile.surface_tol));
    const T z = zero_below(height - level, T(profile.surface_tol));
    const T span = a + rho;
    const T over_span = T(1) / span;
    const T over_farthest = inverse_root(z * z + span * span);
    const T gamma = inward * over_span;
    const T n = 4.0 * a * rho * over_span * over_span;
    // Integrals over a quarter turn, with s = sin^2, c = cos^2, D^2 = 1 - k^2 s and p = 1 - n s.
    T axial = T(0);   // of (c + gamma s) / (p D)
    T radial = T(0);  // of (c - s) / D
    T hoop = T(0);    // of s c / (p D)
    T flat = T(0);    // of (c + gamma s) / D
    const auto is_smooth = n < T(MIDPOINT_BELOW);
    if (any(is_smooth)) {
        constexpr double sines_squared[MIDPOINT_NODES] = {
            0.012536043909088196, 0.10908425876598509, 0.2830581304412209, 0.5,
            0.716941869558779,    0.8909157412340148,  0.9874639560909119};
        const T k_squared = 4.0 * a * rho * over_farthest * over_farthest;
        UNROLL
        for (int j = 0; j < MIDPOINT_NODES; ++j) {
            const double s = sines_squared[j];
            const double c = 1 - s;
            const T over_d = inverse_root(1.0 - k_squared * s);
            const T step_over_d = over_d * (PI / (2 * MIDPOINT_NODES));
            const T step_over_pd = step_over_d / (1.0 - n * s);
            axial += (c + gamma * s) * step_over_pd;
            // This one is integrated by parts, which takes out its factor k^2.
            radial -= k_squared * (s * c) * step_over_d * over_d * over_d;
            hoop += (s * c) * step_over_pd;
            flat += (c + gamma * s) * step_over_d;
        }
    }
    if (any(!is_smooth)) {
        const T kc = root(larger(z * z + inward * inward, T(profile.edge_floor * profile.edge_floor))) * over_farthest;
        // At gamma = 0 the third integral diverges, but its factor is zero, so any finite value serves.
        const Elliptic<T> e = complete_elliptic(kc, select(magnitude(gamma) > T(0), magnitude(gamma), T(1)));
        axial = select(is_smooth, axial, e.first + (gamma - gamma * gamma) * e.third);
        radial = select(is_smooth, radial, e.first - 2.0 * e.second);
        hoop = select(is_smooth, hoop, (e.second - gamma * gamma * e.third) / n);
        flat = select(is_smooth, flat, e.first + (gamma - 1.0) * e.second);
    }
    // The two rims' `inside` add up to 1 within the cylinder, and to 0 outside it.
    const T inside = (0.25 * weight) * (sign(inward) + 1.0) * sign(z);
    const T factor = (weight * a / PI) * over_farthest;
    axial = factor * z * over_span * axial;
    hoop = (4.0 * a) * factor * z * over_span * over_span * hoop;
    sum.radial += axial - hoop;
    sum.hoop += hoop;
    sum.axial += inside - axial;
    sum.mixed -= factor * radial;
    sum.g_z += (inside - axial) * z - factor * span * flat;
}

// A side as seen from a point of the same half plane.
template <class T> struct SideView {
    double length;
    double tr, tz;  // the unit tangent
    T start;        // where the side starts along its line, from the point's foot
    T depth;        // of the point behind that line
    T distance;     // to the side's nearest point

    FORMULA SideView(const Side& side, T rho, T z, double surface_tol) {
        length = sqrt((side.r2 - side.r1) * (side.r2 - side.r1) + (side.z2 - side.z1) * (side.z2 - side.z1));
        tr = (side.r2 - side.r1) / length;
        tz = (side.z2 - side.z1) / length;
        start = (side.r1 - rho) * tr + (side.z1 - z) * tz;
        depth = zero_below((side.r1 - rho) * tz - (side.z1 - z) * tr, T(surface_tol));
        const T beyond = larger(larger(start, -(start + length)), T(0));
        distance = root(depth * depth + beyond * beyond);
    }
};

// The intervals of the angle shrink by this ratio toward the point's own meridian, where the integrand peaks.
// A smaller ratio would need fewer intervals, but more Gauss nodes on each.
constexpr double INTERVAL_RATIO = 1.0 / 3;
// The last interval is at most this wide, which is just above pi / 3, so that there are at least two.
constexpr double WIDEST_LAST_INTERVAL = 1.1;

// Adds the meridian of the cone that one side sweeps, by an integral over the angle from the point's meridian to pi.
template <class T> FORMULA void add_cone(const Profile& profile, const Side& side, T rho, T z, Meridian<T>& sum) {
    const SideView<T> view(side, rho, z, profile.surface_tol);
    const double length = view.length, tr = view.tr, tz = view.tz;
    const T distance = larger(view.distance, T(profile.edge_floor));
    const T peak_width = smaller(distance / root(rho * (rho + distance) + TINY), T(WIDEST_LAST_INTERVAL));
    T high = T(PI);
    T factor = T(0.5 / PI);  // 1 / (4 pi) for both half turns; it becomes 0 for a point that is finished
    while (any(factor > T(0))) {
        const auto goes_on = high > peak_width;
        const T low = select(goes_on, high * INTERVAL_RATIO, T(0));
        each_gauss_node([&](double node, double weight) {
            T half_sine, half_cosine;
            sine_cosine(0.5 * (low + node * (high - low)), half_sine, half_cosine);
            const T versine = 2.0 * half_sine * half_sine;
            const T cosine = 1.0 - versine;
            const T sine = 2.0 * half_sine * half_cosine;

            // The cone's line at this angle, as in an EdgeView.
            const T start = view.start + rho * versine * tr;
            const T end = start + length;
            const T depth = view.depth + rho * versine * tz;
            const T aside = rho * sine;
            const T off_squared = larger(depth * depth + aside * aside, T(profile.edge_floor * profile.edge_floor));
            const T to_start = positive_root(off_squared + start * start);
            const T to_end = positive_root(off_squared + end * end);
            const T first = to_start + magnitude(start);
            const T second = to_end + magnitude(end);
            const T detour =
                select(start < T(0), off_squared / first, first) + select(end > T(0), off_squared / second, second);

            // With s measured along the line from the foot: the integrals of 1 / R, 1 / R^3, s / R and s / R^3.
            const T logarithm = log_ratio(T(2 * length), detour);
            const T cubes = inverse_cubes(to_start, to_end, detour, T(length));
            const T growth = length * (start + end) / (to_start + to_end);
            const T odd_cubes = growth / (to_start * to_end);

            // The line's charge grows with the radius, which is foot_radius + s tr.
            const T foot_radius = side.r1 - start * tr;
            const T share = weight * (high - low) * factor;
            const T across = share * (foot_radius * cubes + tr * odd_cubes);
            const T along = share * (foot_radius * odd_cubes + tr * (logarithm - off_squared * cubes));
            // The gradient of its potential in its own half plane, and then along the point's radius.
            const T outward = across * depth * tz + along * tr;
            const T around = across * aside;
            const T x = outward * cosine - around * sine;
            // The densities are the components of the normal, (tz cosine, tz sine, -tr).
            sum.radial += tz * cosine * x;
            sum.hoop += tz * sine * (outward * sine + around * cosine);
            sum.axial -= tr * (along * tz - across * depth * tr);
            sum.mixed -= tr * x;
            sum.g_z -= tr * share * (foot_radius * logarithm + tr * growth);
        });
        factor = select(goes_on, factor, T(0));
        high = select(goes_on, low, high);
    }
}

// Fills g and N.
template <class T> LONG_FORMULA void revolution_field(const Profile& profile, const Vec3<T>& x, Vec3<T>& g, T* tensor) {
    const T rho = root(x.x * x.x + x.y * x.y);
    Meridian<T> sum{T(0), T(0), T(0), T(0), T(0)};
    for (int j = 0; j < profile.count; ++j) {
        const Side& side = profile.sides[j];
        if (!profile.upright) add_cone(profile, side, rho, x.z, sum);
        if (!profile.upright || side.r1 != side.r2) continue;
        NO_UNROLL
        for (int end = 0; end < 2; ++end)
            add_rim(profile, side.r1, end ? side.z2 : side.z1, end ? -1 : 1, rho, x.z, sum);
    }
    // Turn the meridian to the point's azimuth.
    const T c = select(rho > T(0), x.x / rho, T(1));
    const T s = select(rho > T(0), x.y / rho, T(0));
    g = {sum.hoop * x.x, sum.hoop * x.y, sum.g_z};
    tensor[0] = sum.radial * c * c + sum.hoop * s * s;
    tensor[1] = sum.radial * s * s + sum.hoop * c * c;
    tensor[2] = sum.axial;
    tensor[3] = (sum.radial - sum.hoop) * c * s;
    tensor[4] = sum.mixed * c;
    tensor[5] = sum.mixed * s;
}

// A derivative is that of the polynomial through the values 1 to 9 steps away. Node n has the weight
// (-1)^(n + 1) binomial(9, n) (1 / n - HARMONIC_SUM), where HARMONIC_SUM = 1 + 1/2 + ... + 1/9.
constexpr int DIFFERENCE_NODES = 9;
constexpr double HARMONIC_SUM = 7129.0 / 2520;
// A step is this share of the length over which the field is smooth. Longer steps truncate; shorter ones round off.
constexpr double STEP_SHARE = 1.0 / 150;
// It is at least this many times surface_tol, so that the nodes are clear of what counts as the surface.
constexpr double LEAST_STEP_IN_TOLS = 16;

// Fills `out` with the gradient of N M, by one-sided differences that lead away from the nearest side: the closed form
// would cancel beside it. On the surface, the result is the mean of those inside and outside.
template <class T>
FORMULA void revolution_field_gradient(const Profile& profile, const Vec3<T>& x, const Vec3<double>& M, T* out) {
    const T rho = root(x.x * x.x + x.y * x.y);
    const T c = select(rho > T(0), x.x / rho, T(1));
    const T s = select(rho > T(0), x.y / rho, T(0));
    T nearest = T(VAST), second_nearest = T(VAST);
    T depth = T(0), tr = T(0), tz = T(0);  // of the nearest side
    for (int j = 0; j < profile.count; ++j) {
        const SideView<T> view(profile.sides[j], rho, x.z, profile.surface_tol);
        const auto is_nearer = view.distance < nearest;
        second_nearest = smaller(second_nearest, larger(nearest, view.distance));
        nearest = smaller(nearest, view.distance);
        depth = select(is_nearer, view.depth, depth);
        tr = select(is_nearer, T(view.tr), tr);
        tz = select(is_nearer, T(view.tz), tz);
    }
    // On one side of the surface, the field is smooth as far as the next side or the cone's radius of curvature.
    const T curvature_radius = (rho + profile.edge_floor) / (magnitude(tz) + TINY);
    const T smooth_length = larger(nearest, smaller(second_nearest, curvature_radius));
    const T step = larger(smooth_length * STEP_SHARE, T(LEAST_STEP_IN_TOLS * profile.surface_tol));
    const Vec3<T> along{tr * c, tr * s, tz};
    const Vec3<T> around{-s, c, T(0)};
    const auto on_surface = nearest < T(profile.surface_tol);

    // Lines 0 to 2 lead away from the surface: along its normal, normal + along, and normal + around. Lines 3 to 5 do
    // the same on its other side. `duals` is the dual basis. As a table, they leave a GPU's registers free.
    Vec3<T> steps[6], duals[6];
    UNROLL
    for (int line = 0; line < 6; ++line) {
        const T away = select(depth > T(0), T(-1), T(1)) * (line < 3 ? 1.0 : -1.0);
        const Vec3<T> normal{away * tz * c, away * tz * s, -away * tr};
        Vec3<T> direction = normal;
        Vec3<T> dual = line % 3 == 0 ? normal - along - around : line % 3 == 1 ? along : around;
        if (line % 3) add_scaled(direction, T(1), dual);
        steps[line] = scaled(direction, step);
        duals[line] = scaled(dual, select(on_surface, T(0.5), T(line < 3 ? 1.0 : 0.0)) / step);
        out[line] = T(0);
    }
    NO_UNROLL
    for (int line = 0, lines = any(on_surface) ? 6 : 3; line < lines; ++line) {
        double binomial = -1;  // with its sign
        NO_UNROLL
        for (int node = 1; node <= DIFFERENCE_NODES; ++node) {
            binomial *= double(node - 1 - DIFFERENCE_NODES) / node;
            Vec3<T> place = x;
            add_scaled(place, T(node), steps[line]);
            Vec3<T> g;
            T tensor[6];
            revolution_field(profile, place, g, tensor);
            add_outer(out, scaled(times_tensor(tensor, M), T(binomial * (1.0 / node - HARMONIC_SUM))), duals[line]);
        }
    }
}

// The phase, in radians, that one Gauss rule of GAUSS_NODES may span along a slanted side.
constexpr double PHASE_PER_INTERVAL = 10.0;

// Returns D(k), as that of a stack of discs: the integral over z of pi r^2 (2 J1(q r) / (q r)) exp(-i k_z z).
template <class T> FORMULA Complex<T> revolution_amplitude(const Profile& profile, const Vec3<T>& k) {
    const T q = root(k.x * k.x + k.y * k.y);
    Complex<T> sum{T(0), T(0)};
    for (int j = 0; j < profile.count; ++j) {
        const Side& side = profile.sides[j];
        const double rise = side.z2 - side.z1;
        const double spread = side.r2 - side.r1;
        const auto add_disc = [&](double fraction, T weight) {
            const double r = side.r1 + fraction * spread;
            sum = sum + scaled(plane_wave(k.z * (side.z1 + fraction * rise)),
                               (PI * r * r * rise) * weight * disc_transform(q * r));
        };
        if (rise == 0) continue;
        const T half_phase = larger(magnitude(k.z * (rise / 2)), T(LEAST_SINC_ARGUMENT));
        if (spread == 0) {
            add_disc(0.5, sine_of(half_phase) / half_phase);
            continue;
        }
        int intervals = 1;
        while (any(half_phase + half_phase + q * fabs(spread) > T(PHASE_PER_INTERVAL * intervals)))
            intervals += 1 + intervals / 4;
        for (int interval = 0; interval < intervals; ++interval)
            each_gauss_node(
                [&](double node, double weight) { add_disc((interval + node) / intervals, T(weight / intervals)); });
    }
    return sum;
}
