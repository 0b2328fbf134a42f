// Integrals over a cell of a soft body's surface, as seen from a point close to it.
//
// A cell is y(s, t) = sum of terms[i][j] f_i(s) f_j(t), with f = 1, sin(b s) / b, (1 - cos(b s)) / b^2 for its `bend`
// b: a flat quadrilateral, or a piece of a cone or an ellipsoid. Each of s and t is a graded function of an x from 0
// to 1. The result holds the integrals against the products of Legendre polynomials in the two x.
struct Grading { double power, steepness, low, high; };
struct Cell { Vec3<double> terms[3][3]; double bend[2]; Grading grading[2]; double sense, least_gap; };
template <class T> struct Harmonic { T first, second, first_slope, second_slope; };
struct Graded { double value, slope; };

template <class T> FORMULA Harmonic<T> harmonic_at(T s, double bend) {
    if (bend == 0) return {s, T(0), T(1), T(0)};
    T sine, cosine;
    sine_cosine(s * (bend / 2), sine, cosine);
    const T chord = sine * (2 / bend);
    return {chord * cosine, chord * chord * 0.5, 1.0 - 2.0 * sine * sine, chord * cosine};
}

// (sinh(a u) / sinh(a))^power, where u runs from `low` to `high`; `scale` is 1 / sinh(a).
FORMULA Graded graded_at(const Grading& grading, double scale, double x) {
    double base = grading.low + (grading.high - grading.low) * x, slope = grading.power * (grading.high - grading.low);
    if (grading.steepness > 0) {
        const double rise = expm1(grading.steepness * base), sine = rise * (rise + 2) / (2 * rise + 2);
        base = sine * scale;
        slope *= grading.steepness * (1 + rise - sine) * scale;
    }
    const double lower = grading.power > 2 ? base * base : grading.power > 1 ? base : 1;
    return {lower * base, lower * slope};
}

template <class T> FORMULA Vec3<T> mixed(const Vec3<double>& a, const Vec3<double>& b, T first, T second) {
    return {a.x * first + b.x * second, a.y * first + b.y * second, a.z * first + b.z * second};
}

// The factors of f_j(t) in the cell's points less `target`, and in their slopes along s.
template <class T> struct CellLine {
    Vec3<T> place[3], slope[3];

    FORMULA CellLine(const Cell& cell, const Vec3<double>& target, T s) {
        const Harmonic<T> f = harmonic_at(s, cell.bend[0]);
        UNROLL
        for (int j = 0; j < 3; ++j) {
            place[j] = mixed(cell.terms[1][j], cell.terms[2][j], f.first, f.second);
            add_scaled(place[j], T(1), j == 0 ? cell.terms[0][0] - target : cell.terms[0][j]);
            slope[j] = mixed(cell.terms[1][j], cell.terms[2][j], f.first_slope, f.second_slope);
        }
    }

    FORMULA static Vec3<T> sum(Vec3<T> start, const Vec3<T>* terms, double first, double second) {
        add_scaled(start, T(first), terms[1]);
        add_scaled(start, T(second), terms[2]);
        return start;
    }
    FORMULA Vec3<T> offset(const Harmonic<double>& g) const { return sum(place[0], place, g.first, g.second); }
    FORMULA Vec3<T> along_s(const Harmonic<double>& g) const { return sum(slope[0], slope, g.first, g.second); }
    FORMULA Vec3<T> along_t(const Harmonic<double>& g) const {
        return sum({T(0), T(0), T(0)}, place, g.first_slope, g.second_slope);
    }
};

// Halves of halves of one parameter's range, in turn: each the widest on which a Gauss rule is good enough.
struct Intervals {
    static constexpr long long WHOLE = 1LL << 44;
    Grading grading;
    double scale, least, most, foot, gap, widest, degree;
    long long position;

    FORMULA Intervals(const Grading& own, double bend, int order, int nodes)
        : grading(own),
          scale(own.steepness > 0 ? 1 / sinh(own.steepness) : 1),
          foot(0),
          gap(0),
          widest(0),
          position(0) {
        least = at(0).value;
        most = at(1).value;
        const double growth = own.power * (1 + own.steepness * (own.high - own.low)) + fabs(bend) * (most - least);
        degree = (order + growth) / (2 * nodes);
    }

    FORMULA Graded at(double x) const { return graded_at(grading, scale, x); }
    // The tangents at an apex have no direction.
    FORMULA double within(double s) const { return s < least ? least : s > most - 1e-9 ? most - 1e-9 : s; }

    FORMULA bool next(double& start, double& width) {
        if (position == WHOLE) return false;
        start = double(position) / WHOLE;
        const double before = at(start).value - foot;
        long long step = position ? position & -position : WHOLE;
        for (;; step /= 2) {
            width = double(step) / WHOLE;
            const double middle = start + width / 2;
            if (step == 1) break;
            if (width * width * degree * degree > middle * (1 - middle)) continue;
            const Graded end = at(start + width);
            const double beside = larger(larger(before, foot - end.value), 0.0), span = end.slope * width / widest;
            if (span * span <= gap * gap + beside * beside) break;
        }
        position += step;
        return true;
    }
};

// Finds the cell's nearest point to the target by Gauss and Newton's method, and sets the intervals about it.
FORMULA void aim_at(const Cell& cell, const Vec3<double>& target, double widest, Intervals& s, Intervals& t) {
    s.foot = (s.least + s.most) / 2;
    t.foot = (t.least + t.most) / 2;
    for (int step = 0;; ++step) {
        const CellLine<double> line(cell, target, s.foot);
        const Harmonic<double> g = harmonic_at(t.foot, cell.bend[1]);
        const Vec3<double> offset = line.offset(g), a = line.along_s(g), b = line.along_t(g);
        const double aa = dot(a, a) + 1e-200, ab = dot(a, b), bb = dot(b, b) + 1e-200,
                     distance = sqrt(dot(offset, offset));
        const double pull_s = -dot(offset, a), pull_t = -dot(offset, b),
                     sine_squared = larger(1 - ab * ab / (aa * bb), 1e-4);
        double ds = s.within(s.foot + (pull_s - pull_t * ab / bb) / (aa * sine_squared)) - s.foot;
        const double dt = t.within(t.foot + (pull_t - ds * ab) / bb) - t.foot;
        ds = s.within(s.foot + (pull_s - dt * ab) / aa) - s.foot;
        if (step == 20 || distance < 1e-13 || ds * ds * aa + dt * dt * bb < 0.01 * distance * distance) {
            const Vec3<double> twist = CellLine<double>::sum({0, 0, 0}, line.slope, g.first_slope, g.second_slope);
            const double gap = distance < 1e-13 ? cell.least_gap : distance, sine = sqrt(sine_squared);
            const double spread = sqrt(dot(twist, twist)) * gap;
            s.gap = gap / (sine * (sqrt(aa) + spread / (sqrt(bb) + gap)));
            t.gap = gap / (sine * (sqrt(bb) + spread / (sqrt(aa) + gap)));
            s.widest = t.widest = widest * sine;
            return;
        }
        s.foot += ds;
        t.foot += dt;
    }
}

// Intervals of t whose nodes are held at once.
constexpr int INTERVALS_AT_ONCE = 32;

// The solid angle over 4 pi, positive from behind; or with Field, (target - y) / (4 pi R^3) for each unit of x.
template <bool Field> struct CellIntegrals {
    static constexpr int width = Field ? 3 : 1;

    struct Nodes { Lanes x, value, weight; };

    // `rule` holds the nodes, their weights, and how many times its distance an interval may be wide.
    FORMULA static Nodes nodes_of(const Intervals& range, const double* rule, int nodes, int first, double start,
                                  double size) {
        Graded graded[LANES];
        const auto place = [&](int lane) { return start + size * rule[smaller(first + lane, nodes - 1)]; };
        UNROLL
        for (int lane = 0; lane < LANES; ++lane) graded[lane] = range.at(place(lane));
        return {from_lanes(place), from_lanes([&](int lane) { return graded[lane].value; }), from_lanes([&](int lane) {
                    return first + lane < nodes ? size * rule[nodes + first + lane] * (Field ? 1 : graded[lane].slope)
                                                : 0.0;
                })};
    }

    template <class Visit> FORMULA static void legendre(const Nodes& nodes, int order, Visit visit) {
        const Lanes x = nodes.x * 2.0 - 1.0;
        Lanes before = 0.0, own = nodes.weight;
        for (int k = 0; k < order; ++k) {
            visit(k, own);
            const Lanes product = x * own, next = product + (product - before) * (k / (k + 1.0));
            before = own;
            own = next;
        }
    }

    // An item is a pair: a target and a cell. The room holds the totals, one line's sums, and the nodes along t.
    FORMULA static void run(long long item, Room room, const double* cells, const double* targets, const int* pairs,
                            const double* rule, int nodes, int rows, int columns, double* out) {
        const Cell& cell = reinterpret_cast<const Cell*>(cells)[pairs[2 * item + 1]];
        const Vec3<double> target = vector_at(targets, pairs[2 * item]);
        const int size = width * rows * columns, stride = 4 + columns;
        const Room sums = room.after(size), held = sums.after(width * columns);
        Intervals s(cell.grading[0], cell.bend[0], rows, nodes), t(cell.grading[1], cell.bend[1], columns, nodes);
        aim_at(cell, target, rule[2 * nodes], s, t);
        for (int j = 0; j < size; ++j) room[j] = 0.0;
        while (t.position < Intervals::WHOLE) {
            int packs = 0;
            double start = 0, span = 0;
            for (int taken = 0; taken < INTERVALS_AT_ONCE && t.next(start, span); ++taken)
                for (int first = 0; first < nodes; first += LANES) {
                    const Nodes own = nodes_of(t, rule, nodes, first, start, span);
                    const Room pack = held.after(stride * packs++);
                    const Harmonic<Lanes> g = harmonic_at(own.value, cell.bend[1]);
                    pack[0] = g.first; pack[1] = g.second; pack[2] = g.first_slope; pack[3] = g.second_slope;
                    legendre(own, columns, [&](int l, Lanes value) { pack[4 + l] = value; });
                }
            for (s.position = 0; s.next(start, span);)
                for (int first = 0; first < nodes; first += LANES) {
                    const Nodes own = nodes_of(s, rule, nodes, first, start, span);
                    sum_lines(CellLine<Lanes>(cell, target, own.value), cell.bend[1] == 0, held, packs, columns, sums);
                    legendre(own, rows, [&](int k, Lanes value) {
                        for (int c = 0; c < width; ++c)
                            for (int l = 0; l < columns; ++l)
                                room[(c * rows + k) * columns + l] += value * sums[c * columns + l];
                    });
                }
        }
        for (int j = 0; j < size; ++j) {
            double total = 0;
            UNROLL
            for (int lane = 0; lane < LANES; ++lane) total += lane_of(room[j], lane);
            out[item * size + j] = total * (Field ? -1 : cell.sense) / (4 * PI);
        }
    }

    FORMULA static void sum_lines(const CellLine<Lanes>& line, bool straight, Room held, int packs, int columns,
                                  Room sums) {
        const Vec3<Lanes> fan = cross(line.place[1], line.place[0]);
        const Lanes cone = dot(line.slope[0], fan), cone_slope = dot(line.slope[1], fan);
        for (int j = 0; j < width * columns; ++j) sums[j] = 0.0;
        for (int index = 0; index < packs; ++index) {
            const Room pack = held.after((4 + columns) * index);
            Lanes values[width][LANES];
            UNROLL
            for (int lane = 0; lane < LANES; ++lane) {
                const Harmonic<double> g{lane_of(pack[0], lane), lane_of(pack[1], lane), lane_of(pack[2], lane),
                                         lane_of(pack[3], lane)};
                const Vec3<Lanes> offset = line.offset(g);
                const Lanes square = dot(offset, offset) + 1e-60, cube = square * positive_root(square);
                if constexpr (Field) {
                    const Vec3<Lanes> pull = scaled(offset, 1.0 / cube);
                    values[0][lane] = pull.x; values[1][lane] = pull.y; values[2][lane] = pull.z;
                } else {
                    values[0][lane] = (straight ? cone + cone_slope * g.first
                                                : dot(offset, cross(line.along_s(g), line.along_t(g)))) / cube;
                }
            }
            for (int l = 0; l < columns; ++l) {
                UNROLL
                for (int c = 0; c < width; ++c) {
                    Lanes sum = sums[c * columns + l];
                    UNROLL
                    for (int lane = 0; lane < LANES; ++lane) sum += values[c][lane] * lane_of(pack[4 + l], lane);
                    sums[c * columns + l] = sum;
                }
            }
        }
    }
};
