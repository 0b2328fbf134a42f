// Integrals over a panel of a soft body's surface, as seen from a target close to it.
//
// A soft body has M = chi H. The unknown is the potential on its surface, which obeys an integral equation whose kernel
// is the solid angle; see beleggia/soft/__init__.py. The panels are that equation's boundary elements.
//
// A panel is y(s, t) = the sum of terms[i][j] f_i(s) f_j(t), with the basis f = 1, sin(b s) / b, (1 - cos(b s)) / b^2
// for that parameter's `bend` b. That describes a flat quadrilateral, or a piece of a cone or an ellipsoid. Each of s
// and t is a graded function of an x from 0 to 1, which crowds the nodes toward a sharp edge. With R = |y - target|,
// and P_k the Legendre polynomials on [0, 1], the results are
//
//   solid angles:  out[k][l] = integral of P_k(x_s) P_l(x_t) (y - target) . normal / (4 pi R^3) dA
//   fields:     out[c][k][l] = integral of P_k(x_s) P_l(x_t) (target - y)_c / (4 pi R^3) dx_s dx_t.
//
// The range of each x is cut into intervals that shrink toward the foot, which is the panel's nearest point to the
// target, and each interval gets a Gauss rule.
//
// Table: a Panel row for each panel.
// Twin: backends/reference/panel_integrals.py, with numerics/graded_maps.py.

// The parameter is (sinh(steepness u) / sinh(steepness))^power, with u = low + (high - low) x.
struct Grading { double power, steepness, low, high; };

// Mirrors layouts.PANEL.
struct Panel {
    Vec3<double> terms[3][3];
    double bend[2];
    Grading grading[2];
    double sense;      // +1 if dy/ds x dy/dt points out of the body, or else -1
    double least_gap;  // the distance that is assumed for a target on the panel
};

// f_1 and f_2 at one value of a parameter, and their derivatives.
template <class T> struct Basis { T first, second, first_derivative, second_derivative; };
// A parameter, and its derivative by x.
struct Graded { double value, derivative; };

template <class T> FORMULA Basis<T> basis_at(T s, double bend) {
    // With no bend the last function would be s^2 / 2, but its terms are always zero.
    if (bend == 0) return {s, T(0), T(1), T(0)};
    // Half angles avoid the cancellation in 1 - cos.
    T sine, cosine;
    sine_cosine(s * (bend / 2), sine, cosine);
    const T chord = sine * (2 / bend);
    return {chord * cosine, chord * chord * 0.5, 1.0 - 2.0 * sine * sine, chord * cosine};
}

// `scale` is 1 / sinh(steepness). The power is 1, 2 or 3.
FORMULA Graded graded_at(const Grading& grading, double scale, double x) {
    double base = grading.low + (grading.high - grading.low) * x;
    double derivative = grading.power * (grading.high - grading.low);
    if (grading.steepness > 0) {
        // One exponential gives both sinh and cosh = exp - sinh.
        const double exp_less_one = expm1(grading.steepness * base);
        const double hyperbolic_sine = exp_less_one * (exp_less_one + 2) / (2 * exp_less_one + 2);
        base = hyperbolic_sine * scale;
        derivative *= grading.steepness * (1 + exp_less_one - hyperbolic_sine) * scale;
    }
    const double lower_power = grading.power > 2 ? base * base : grading.power > 1 ? base : 1;
    return {lower_power * base, lower_power * derivative};
}

template <class T> FORMULA Vec3<T> combination(const Vec3<double>& a, const Vec3<double>& b, T of_a, T of_b) {
    return {a.x * of_a + b.x * of_b, a.y * of_a + b.y * of_b, a.z * of_a + b.z * of_b};
}

// The panel's line of constant s, as a function of t.
template <class T> struct PanelLine {
    Vec3<T> place[3];    // the factors of f_j(t) in y - target
    Vec3<T> tangent[3];  // and in dy/ds

    FORMULA PanelLine(const Panel& panel, const Vec3<double>& target, T s) {
        const Basis<T> f = basis_at(s, panel.bend[0]);
        UNROLL
        for (int j = 0; j < 3; ++j) {
            place[j] = combination(panel.terms[1][j], panel.terms[2][j], f.first, f.second);
            add_scaled(place[j], T(1), j == 0 ? panel.terms[0][0] - target : panel.terms[0][j]);
            tangent[j] = combination(panel.terms[1][j], panel.terms[2][j], f.first_derivative, f.second_derivative);
        }
    }

    FORMULA static Vec3<T> sum(Vec3<T> start, const Vec3<T>* terms, double first, double second) {
        add_scaled(start, T(first), terms[1]);
        add_scaled(start, T(second), terms[2]);
        return start;
    }

    // These take the basis g at t, and return y - target, dy/ds, dy/dt and the mixed second derivative.
    FORMULA Vec3<T> offset(const Basis<double>& g) const { return sum(place[0], place, g.first, g.second); }
    FORMULA Vec3<T> along_s(const Basis<double>& g) const { return sum(tangent[0], tangent, g.first, g.second); }
    FORMULA Vec3<T> along_t(const Basis<double>& g) const {
        return sum({T(0), T(0), T(0)}, place, g.first_derivative, g.second_derivative);
    }
    FORMULA Vec3<T> twist(const Basis<double>& g) const {
        return sum({T(0), T(0), T(0)}, tangent, g.first_derivative, g.second_derivative);
    }
};

// The foot stays this far from the upper end of a parameter, since at an apex the tangents have no direction.
constexpr double APEX_MARGIN = 1e-9;

// Walks over one x from 0 to 1 in halves of halves, each the widest on which the Gauss rule is good enough.
struct Intervals {
    // Positions count units of the narrowest interval, which is still 2^9 roundings of x wide.
    static constexpr long long END = 1LL << 44;
    Grading grading;
    double scale;        // as graded_at takes it
    double least, most;  // the parameter's range
    double foot;         // the parameter at the foot
    double gap;          // the target's distance from the panel, in units of the parameter
    double widest;       // how many times its distance from the target an interval may be wide
    double degree;       // that of the integrand's smooth factors, over that which the rule integrates
    long long position;

    FORMULA Intervals(const Grading& of_parameter, double bend, int order, int nodes)
        : grading(of_parameter),
          scale(of_parameter.steepness > 0 ? 1 / sinh(of_parameter.steepness) : 1),
          foot(0),
          gap(0),
          widest(0),
          position(0) {
        least = at(0).value;
        most = at(1).value;
        // The map counts as a polynomial. Its power is a degree, each factor e by which its sinh grows adds that
        // degree again, and each radian through which the panel bends adds one.
        const double degree_of_map =
            grading.power * (1 + grading.steepness * (grading.high - grading.low)) + fabs(bend) * (most - least);
        degree = (order + degree_of_map) / (2 * nodes);
    }

    FORMULA Graded at(double x) const { return graded_at(grading, scale, x); }
    FORMULA double clamped(double s) const {
        return s < least ? least : s > most - APEX_MARGIN ? most - APEX_MARGIN : s;
    }

    // Sets the start and width of the next interval of x, or returns false at the end. An interval is halved until
    //
    //   width degree <= sqrt(x (1 - x)) at its middle,            so that the rule resolves the smooth factors, and
    //   its width in the parameter <= widest hypot(gap, beside),  so that it resolves the peak of 1 / R^3.
    //
    // `beside` is how far the interval lies from the foot, in the parameter.
    FORMULA bool next(double& start, double& width) {
        if (position == END) return false;
        start = double(position) / END;
        const double past_foot = at(start).value - foot;
        // The widest half of a half that starts here is the position's lowest set bit.
        long long step = position ? position & -position : END;
        for (;; step /= 2) {
            width = double(step) / END;
            const double middle = start + width / 2;
            if (step == 1) break;
            // A polynomial's wavelength shrinks toward the ends, as sqrt(x (1 - x)).
            if (width * width * degree * degree > middle * (1 - middle)) continue;
            const Graded end = at(start + width);
            const double beside = larger(larger(past_foot, foot - end.value), 0.0);
            const double least_distance = end.derivative * width / widest;
            if (least_distance * least_distance <= gap * gap + beside * beside) break;
        }
        position += step;
        return true;
    }
};

// The foot only steers the intervals, so its search ends when a step is below a tenth of the distance.
constexpr double SETTLED_STEP_SQUARED = 0.01;
constexpr int MOST_FOOT_STEPS = 20;
// A target closer than this, which is round-off for a body of unit size, is on the panel.
constexpr double ON_PANEL = 1e-13;
// These keep a step finite where a tangent vanishes, and where the two tangents are parallel.
constexpr double LEAST_TANGENT_SQUARED = 1e-200;
constexpr double LEAST_SINE_SQUARED = 1e-4;

// Finds the foot by the Gauss-Newton method, and centres both parameters' intervals on it.
FORMULA void centre_on_foot(const Panel& panel, const Vec3<double>& target, double widest, Intervals& s, Intervals& t) {
    s.foot = (s.least + s.most) / 2;
    t.foot = (t.least + t.most) / 2;
    for (int step = 0;; ++step) {
        const PanelLine<double> line(panel, target, s.foot);
        const Basis<double> g = basis_at(t.foot, panel.bend[1]);
        const Vec3<double> offset = line.offset(g);
        const Vec3<double> a = line.along_s(g);
        const Vec3<double> b = line.along_t(g);
        const double aa = dot(a, a) + LEAST_TANGENT_SQUARED;
        const double ab = dot(a, b);
        const double bb = dot(b, b) + LEAST_TANGENT_SQUARED;
        const double distance = sqrt(dot(offset, offset));
        const double descent_s = -dot(offset, a);
        const double descent_t = -dot(offset, b);
        const double sine_squared = larger(1 - ab * ab / (aa * bb), LEAST_SINE_SQUARED);
        // The border may cut either step short, so each is solved again given the other.
        double ds = s.clamped(s.foot + (descent_s - descent_t * ab / bb) / (aa * sine_squared)) - s.foot;
        const double dt = t.clamped(t.foot + (descent_t - ds * ab) / bb) - t.foot;
        ds = s.clamped(s.foot + (descent_s - dt * ab) / aa) - s.foot;
        if (step == MOST_FOOT_STEPS || distance < ON_PANEL ||
            ds * ds * aa + dt * dt * bb < SETTLED_STEP_SQUARED * distance * distance) {
            // Dividing the distance in space by a tangent's length turns it into a gap in that parameter. The tangent
            // is taken at its longest near the foot: the twist d^2y / ds dt lengthens it along the other parameter.
            const Vec3<double> twist = line.twist(g);
            const double clearance = distance < ON_PANEL ? panel.least_gap : distance;
            const double sine = sqrt(sine_squared);
            const double spread = sqrt(dot(twist, twist)) * clearance;
            s.gap = clearance / (sine * (sqrt(aa) + spread / (sqrt(bb) + clearance)));
            t.gap = clearance / (sine * (sqrt(bb) + spread / (sqrt(aa) + clearance)));
            s.widest = t.widest = widest * sine;
            return;
        }
        s.foot += ds;
        t.foot += dt;
    }
}

// The nodes of so many intervals of t are held at once; more would cost scratch memory.
// Mirrors layouts.INTERVALS_AT_ONCE.
constexpr int INTERVALS_AT_ONCE = 32;

// The fields if IsField, or else the solid angles. An item is a pair of a target and a panel.
template <bool IsField> struct PanelIntegrals {
    static constexpr int width = IsField ? 3 : 1;
    // A held node has the numbers of its Basis, and then its weight times each P_l.
    static constexpr int BASIS_NUMBERS = 4;

    // One Gauss node in each lane.
    struct Nodes { Lanes x, parameter, weight; };

    // Returns the nodes of an interval from the node `first` on. Lanes beyond the last node get no weight.
    FORMULA static Nodes nodes_of(const Intervals& range, const double* rule, int nodes, int first, double start,
                                  double span) {
        Graded graded[LANES];
        const auto x = [&](int lane) { return start + span * rule[smaller(first + lane, nodes - 1)]; };
        UNROLL
        for (int lane = 0; lane < LANES; ++lane) graded[lane] = range.at(x(lane));
        const auto parameter = [&](int lane) { return graded[lane].value; };
        const auto weight = [&](int lane) {
            if (first + lane >= nodes) return 0.0;
            return span * rule[nodes + first + lane] * (IsField ? 1 : graded[lane].derivative);
        };
        return {from_lanes(x), from_lanes(parameter), from_lanes(weight)};
    }

    // Calls visit(k, weight times P_k) for each k below `order`, by Bonnet's recurrence.
    template <class Visit> FORMULA static void legendre(const Nodes& nodes, int order, Visit visit) {
        const Lanes x = nodes.x * 2.0 - 1.0;
        Lanes previous = 0.0;
        Lanes current = nodes.weight;
        for (int k = 0; k < order; ++k) {
            visit(k, current);
            const Lanes product = x * current;
            const Lanes next = product + (product - previous) * (k / (k + 1.0));
            previous = current;
            current = next;
        }
    }

    FORMULA static void run(long long item, Scratch scratch, const double* panels, const double* targets,
                            const int* pairs,    // (items, 2): a target and a panel
                            const double* rule,  // the Gauss nodes on [0, 1], their weights, and Intervals::widest
                            int nodes,
                            int rows, int columns,  // how many P_k and P_l
                            double* out) {          // (items, width, rows, columns)
        const Panel& panel = reinterpret_cast<const Panel*>(panels)[pairs[2 * item + 1]];
        const Vec3<double> target = vector_at(targets, pairs[2 * item]);
        const int size = width * rows * columns;
        const int stride = BASIS_NUMBERS + columns;
        const Scratch totals = scratch;
        const Scratch line_sums = totals.after(size);
        const Scratch t_nodes = line_sums.after(width * columns);

        Intervals s(panel.grading[0], panel.bend[0], rows, nodes);
        Intervals t(panel.grading[1], panel.bend[1], columns, nodes);
        centre_on_foot(panel, target, rule[2 * nodes], s, t);
        for (int j = 0; j < size; ++j) totals[j] = 0.0;
        while (t.position < Intervals::END) {
            // Hold the nodes of the next intervals of t.
            int packs = 0;
            double start = 0, span = 0;
            for (int taken = 0; taken < INTERVALS_AT_ONCE && t.next(start, span); ++taken)
                for (int first = 0; first < nodes; first += LANES) {
                    const Nodes at_t = nodes_of(t, rule, nodes, first, start, span);
                    const Scratch pack = t_nodes.after(stride * packs++);
                    const Basis<Lanes> g = basis_at(at_t.parameter, panel.bend[1]);
                    pack[0] = g.first;
                    pack[1] = g.second;
                    pack[2] = g.first_derivative;
                    pack[3] = g.second_derivative;
                    legendre(at_t, columns, [&](int l, Lanes value) { pack[BASIS_NUMBERS + l] = value; });
                }
            // Sum over them along the line of every node of s.
            for (s.position = 0; s.next(start, span);)
                for (int first = 0; first < nodes; first += LANES) {
                    const Nodes at_s = nodes_of(s, rule, nodes, first, start, span);
                    const PanelLine<Lanes> line(panel, target, at_s.parameter);
                    sum_lines(line, panel.bend[1] == 0, t_nodes, packs, columns, line_sums);
                    legendre(at_s, rows, [&](int k, Lanes value) {
                        for (int c = 0; c < width; ++c)
                            for (int l = 0; l < columns; ++l)
                                totals[(c * rows + k) * columns + l] += value * line_sums[c * columns + l];
                    });
                }
        }
        for (int j = 0; j < size; ++j) {
            double total = 0;
            UNROLL
            for (int lane = 0; lane < LANES; ++lane) total += lane_of(totals[j], lane);
            out[item * size + j] = total * (IsField ? -1 : panel.sense) / (4 * PI);
        }
    }

    // Fills sums[c][l] with the integrals over the held nodes of t, for one line of constant s in each lane.
    FORMULA static void sum_lines(const PanelLine<Lanes>& line, bool is_straight, Scratch t_nodes, int packs,
                                  int columns, Scratch sums) {
        // Along a straight line, the triple product offset . (dy/ds x dy/dt) is linear in t.
        const Vec3<Lanes> fan = cross(line.place[1], line.place[0]);
        const Lanes triple_at_zero = dot(line.tangent[0], fan);
        const Lanes triple_per_t = dot(line.tangent[1], fan);
        for (int j = 0; j < width * columns; ++j) sums[j] = 0.0;
        for (int index = 0; index < packs; ++index) {
            const Scratch pack = t_nodes.after((BASIS_NUMBERS + columns) * index);
            Lanes integrands[width][LANES];
            UNROLL
            for (int lane = 0; lane < LANES; ++lane) {
                const Basis<double> g{lane_of(pack[0], lane), lane_of(pack[1], lane), lane_of(pack[2], lane),
                                      lane_of(pack[3], lane)};
                const Vec3<Lanes> offset = line.offset(g);
                const Lanes r_squared = dot(offset, offset) + TINY_SQUARE;
                const Lanes r_cubed = r_squared * positive_root(r_squared);
                if constexpr (IsField) {
                    const Vec3<Lanes> field = scaled(offset, 1.0 / r_cubed);
                    integrands[0][lane] = field.x;
                    integrands[1][lane] = field.y;
                    integrands[2][lane] = field.z;
                } else {
                    const Lanes triple = is_straight ? triple_at_zero + triple_per_t * g.first
                                                     : dot(offset, cross(line.along_s(g), line.along_t(g)));
                    integrands[0][lane] = triple / r_cubed;
                }
            }
            for (int l = 0; l < columns; ++l) {
                UNROLL
                for (int c = 0; c < width; ++c) {
                    Lanes sum = sums[c * columns + l];
                    UNROLL
                    for (int lane = 0; lane < LANES; ++lane)
                        sum += integrands[c][lane] * lane_of(pack[BASIS_NUMBERS + l], lane);
                    sums[c * columns + l] = sum;
                }
            }
        }
    }
};
