// The integral of one tetrahedron's tensor N over another, which it may touch or be. They must not overlap, which
// `Magnets` checks when it is made.
//
// The unit potential g_i is the scalar potential of a unit M along axis i, so that H = -N M with N_ij = dg_i / dx_j.
//
// The integral grows as the cube of the pair's scale about any centre. So three times it is the sum, over the faces of
// both, of the face's height h over that centre times the integral of the other's N over the face. N is the gradient of
// the unit potentials g, and Stokes' theorem carries that integral to the face's edges:
//
//   integral of N over a face = sum over its edges of length (outward g^T + n outward^T (n . g) - n n^T (outward . g)),
//
// with the mean of g along each edge. A tetrahedron with itself adds area n n^T, from Poisson's equation.
//
// The centre is a corner of the smaller tetrahedron, since the faces through it have h = 0 and drop out. An edge far
// from the other tetrahedron takes one Gauss rule, whose order follows from the distance. Any other is halved until
// the halves agree with the whole.
//
// Twin: backends/reference/tetrahedron_pairs.py.

// Face f lies opposite corner f. Its side k runs from its corner k to the next. Mirrors layouts.TETRAHEDRON.
struct Tetrahedron {
    Vec3<double> corners[4], normals[4];
    Vec3<double> outward[4][3];  // in each face's plane, at right angles to each of its sides
    double areas[4], lengths[6];
    Vec3<double> centroid;
    double radius, volume;
};

// The faces have the corners 123, 032, 013 and 021, and the edges are 01, 02, 03, 12, 13 and 23. Each is a hex digit.
FORMULA constexpr int corner_of_face(int face, int k) { return 0x123032013021LL >> 4 * (11 - 3 * face - k % 3) & 15; }
FORMULA constexpr int end_of_edge(int edge, int end) { return 0x010203121323LL >> 4 * (11 - 2 * edge - end) & 15; }
FORMULA constexpr int edge_between(int a, int b) { return a + b - (a == 0 || b == 0); }
FORMULA constexpr int edge_of_face(int face, int k) {
    return edge_between(corner_of_face(face, k), corner_of_face(face, k + 1));
}

// The table of rules has a row for each order up to this: so many nodes on [0, 1], and as many weights, padded with 0.
constexpr int MOST_GAUSS_NODES = 8;
// After so many halvings a piece's error, which goes as its width squared even at a singularity, is round-off.
constexpr int MOST_EDGE_HALVINGS = 30;
// A piece that waits to be halved has its start, its width and three sums in scratch memory.
constexpr int PIECE_NUMBERS = 5;
// A single rule is trusted only if the other's sphere is this many half lengths from the edge's middle.
constexpr double LEAST_CLEARANCE = 1.1;
// A cell has hundreds of distant pairs, and in a regular mesh their rules err to the same side. So they are held to
// this share of the error that is allowed for one pair; benchmarks/calibrate_errors.py shows what their sum comes to.
constexpr double SHARE_FOR_ONE_RULE = 0.3;
// The round-off of g is about this times the tetrahedron's radius.
constexpr double ROUNDING_OF_G = 4e-16;

// A tetrahedron, with the pair's centre as the origin.
struct CentredTetrahedron {
    const Tetrahedron& shape;
    Vec3<double> corners[4];
    double heights[4];       // of the faces
    double edge_weights[6];  // how much an error in each edge's mean of g changes the sum

    FORMULA CentredTetrahedron(const Tetrahedron& tetrahedron, const Vec3<double>& centre) : shape(tetrahedron) {
        bool is_centre[4];
        UNROLL
        for (int c = 0; c < 4; ++c) {
            corners[c] = shape.corners[c] - centre;
            is_centre[c] = dot(corners[c], corners[c]) == 0;
        }
        UNROLL
        for (int edge = 0; edge < 6; ++edge) edge_weights[edge] = 0;
        UNROLL
        for (int face = 0; face < 4; ++face) {
            const bool holds_centre = is_centre[corner_of_face(face, 0)] || is_centre[corner_of_face(face, 1)] ||
                                      is_centre[corner_of_face(face, 2)];
            heights[face] = holds_centre ? 0 : dot(corners[corner_of_face(face, 0)], shape.normals[face]);
            UNROLL
            for (int k = 0; k < 3; ++k)
                edge_weights[edge_of_face(face, k)] += fabs(heights[face]) * shape.lengths[edge_of_face(face, k)];
        }
    }

    FORMULA double total_weight() const {
        double total = 0;
        for (int edge = 0; edge < 6; ++edge) total += edge_weights[edge];
        return total;
    }

    // Returns g by the closed form of closed_form.h, with the solid angle of van Oosterom and Strackee.
    CALLED_FORMULA Vec3<Lanes> unit_potentials(const Vec3<Lanes>& point) const {
        Vec3<Lanes> to_corner[4];
        Lanes distances[4], logarithms[6], products[6];
        UNROLL
        for (int c = 0; c < 4; ++c) {
            to_corner[c] = corners[c] - point;
            distances[c] = root(dot(to_corner[c], to_corner[c]));
        }
        UNROLL
        for (int edge = 0; edge < 6; ++edge) {
            const int a = end_of_edge(edge, 0), b = end_of_edge(edge, 1);
            const double length = shape.lengths[edge];
            // On the edge the logarithm is multiplied by zero, so it need only be finite.
            const Lanes detour = larger(distances[a] + distances[b] - length, Lanes(ROUNDING_OF_G * length));
            logarithms[edge] = log_ratio(Lanes(length + length), detour);
            products[edge] = dot(to_corner[a], to_corner[b]);
        }
        Vec3<Lanes> g{0.0, 0.0, 0.0};
        UNROLL
        for (int face = 0; face < 4; ++face) {
            const Lanes depth = dot(to_corner[corner_of_face(face, 0)], shape.normals[face]);
            Lanes run = distances[corner_of_face(face, 0)] * distances[corner_of_face(face, 1)] *
                        distances[corner_of_face(face, 2)];
            Lanes potential = 0.0;
            UNROLL
            for (int k = 0; k < 3; ++k) {
                const int edge = edge_of_face(face, k);
                run += products[edge] * distances[corner_of_face(face, k + 2)];
                potential += logarithms[edge] * dot(to_corner[corner_of_face(face, k)], shape.outward[face][k]);
            }
            potential -= depth * 2.0 * angle(depth * (2 * shape.areas[face]), run);
            add_scaled(g, potential * (0.25 / PI), shape.normals[face]);
        }
        return g;
    }
};

// The means of a source's g along those edges of a target that have any weight.
struct MeansAlongEdges {
    const CentredTetrahedron &target, &source;
    const double* rules;
    Vec3<double> means[6];
    double error = 0;  // that halved edges and round-off cause in the weighted sum; see order_for for the others

    FORMULA const double* nodes_of(int order) const { return rules + 2 * MOST_GAUSS_NODES * (order - 1); }
    FORMULA const Vec3<double>& start_of(int edge) const { return target.corners[end_of_edge(edge, 0)]; }
    FORMULA Vec3<double> side_of(int edge) const { return target.corners[end_of_edge(edge, 1)] - start_of(edge); }

    // Returns the least order whose error is allowed, or 0 if there is none. That error is about
    //   volume / (4 pi distance^2) * ellipse^(-2 order),
    // where `ellipse` is the size of the largest Bernstein ellipse about the edge that clears the source's sphere.
    FORMULA int order_for(int edge, double allowed_error) const {
        Vec3<double> to_middle = target.shape.corners[end_of_edge(edge, 0)] - source.shape.centroid;
        add_scaled(to_middle, 0.5, side_of(edge));
        const double distance_squared = dot(to_middle, to_middle);
        const double clearance = 2 * (sqrt(distance_squared) - source.shape.radius) / target.shape.lengths[edge];
        if (clearance < LEAST_CLEARANCE) return 0;
        const double ellipse = clearance + sqrt(clearance * clearance - 1);
        const double dipole = source.shape.volume / (4 * PI * distance_squared);
        double allowed_in_dipoles = SHARE_FOR_ONE_RULE * allowed_error / dipole;
        for (int order = 1; order <= MOST_GAUSS_NODES; ++order) {
            allowed_in_dipoles *= ellipse * ellipse;
            if (allowed_in_dipoles >= 1) return order;
        }
        return 0;
    }

    // Takes one rule along up to LANES edges, one in each lane.
    FORMULA void by_one_rule(const int* edges, int count, int order) {
        const auto in_lanes = [&](auto vector_of) {
            const auto edge_in = [&](int lane) { return edges[smaller(lane, count - 1)]; };
            return Vec3<Lanes>{from_lanes([&](int lane) { return vector_of(edge_in(lane)).x; }),
                               from_lanes([&](int lane) { return vector_of(edge_in(lane)).y; }),
                               from_lanes([&](int lane) { return vector_of(edge_in(lane)).z; })};
        };
        const Vec3<Lanes> starts = in_lanes([&](int edge) { return start_of(edge); });
        const Vec3<Lanes> sides = in_lanes([&](int edge) { return side_of(edge); });
        const double* const nodes = nodes_of(order);
        Vec3<Lanes> sum{0.0, 0.0, 0.0};
        for (int node = 0; node < order; ++node) {
            Vec3<Lanes> points = starts;
            add_scaled(points, Lanes(nodes[node]), sides);
            add_scaled(sum, Lanes(nodes[MOST_GAUSS_NODES + node]), source.unit_potentials(points));
        }
        for (int lane = 0; lane < count; ++lane)
            means[edges[lane]] = {lane_of(sum.x, lane), lane_of(sum.y, lane), lane_of(sum.z, lane)};
    }

    // Returns the integral of g over a piece of an edge's parameter, with one node in each lane.
    FORMULA Vec3<double> over_piece(int edge, double start, double width, int order) const {
        const double* const nodes = nodes_of(order);
        Vec3<Lanes> sum{0.0, 0.0, 0.0};
        for (int node = 0; node < order; node += LANES) {
            Vec3<Lanes> points = narrow<Lanes>(start_of(edge));
            add_scaled(points, start + width * load_lanes(nodes + node), side_of(edge));
            add_scaled(sum, width * load_lanes(nodes + MOST_GAUSS_NODES + node), source.unit_potentials(points));
        }
        return {sum_of_lanes(sum.x), sum_of_lanes(sum.y), sum_of_lanes(sum.z)};
    }

    // Halves the pieces of one edge, depth first. The second halves wait in `waiting`.
    FORMULA void by_halving(int edge, double allowed_error, int order, Scratch waiting) {
        double start = 0, width = 1;
        Vec3<double> whole = over_piece(edge, start, width, order);
        means[edge] = {0, 0, 0};
        for (int count = 0;;) {
            width /= 2;
            const Vec3<double> first = over_piece(edge, start, width, order);
            const Vec3<double> second = over_piece(edge, start + width, width, order);
            const Vec3<double> change = (whole - first) - second;
            const double difference = sqrt(dot(change, change));
            const double least = larger(allowed_error, 4 * ROUNDING_OF_G * source.shape.radius * width);
            if (difference > least && width * (1 << MOST_EDGE_HALVINGS) > 1) {
                const double numbers[PIECE_NUMBERS] = {start + width, width, second.x, second.y, second.z};
                for (int n = 0; n < PIECE_NUMBERS; ++n) waiting[PIECE_NUMBERS * count + n] = numbers[n];
                ++count;
                whole = first;
                continue;
            }
            add_scaled(means[edge], 1.0, first);
            add_scaled(means[edge], 1.0, second);
            // Even at a singular end the halves err a quarter as much as the whole, which is a third of the change.
            error += target.edge_weights[edge] * difference / 3;
            if (count == 0) return;
            --count;
            const auto number = [&](int n) { return lane_of(waiting[PIECE_NUMBERS * count + n], 0); };
            start = number(0);
            width = number(1);
            whole = {number(2), number(3), number(4)};
        }
    }

    FORMULA void compute(double allowed_error, int order_of_pieces, Scratch scratch) {
        int distant_edges[6] = {};
        int count = 0, order = 0;
        for (int edge = 0; edge < 6; ++edge) {
            if (target.edge_weights[edge] == 0) continue;
            const int needed = order_for(edge, allowed_error);
            if (needed == 0) by_halving(edge, allowed_error, order_of_pieces, scratch);
            else distant_edges[count++] = edge;
            order = larger(order, needed);
        }
        for (int first = 0; first < count; first += LANES)
            by_one_rule(distant_edges + first, smaller(LANES, count - first), order);
        error += target.total_weight() * ROUNDING_OF_G * source.shape.radius;
    }

    // Adds h times the integral of the source's N over each face of the target, made symmetric.
    FORMULA void add_faces(double* sum) const {
        const auto add_symmetric = [&](const Vec3<double>& a, const Vec3<double>& b) {
            add_outer(sum, scaled(a, 0.5), b);
            add_outer(sum, b, scaled(a, 0.5));
        };
        UNROLL
        for (int face = 0; face < 4; ++face) {
            if (target.heights[face] == 0) continue;
            const Vec3<double>& normal = target.shape.normals[face];
            Vec3<double> beside_normal{0, 0, 0};
            UNROLL
            for (int k = 0; k < 3; ++k) {
                const int edge = edge_of_face(face, k);
                const auto outward =
                    scaled(target.shape.outward[face][k], target.heights[face] * target.shape.lengths[edge]);
                add_symmetric(outward, means[edge]);
                add_scaled(beside_normal, dot(normal, means[edge]), outward);
                add_scaled(beside_normal, -dot(outward, means[edge]), normal);
            }
            add_symmetric(normal, beside_normal);
        }
    }
};

// An item is a pair. Its scratch memory holds PIECE_NUMBERS * MOST_EDGE_HALVINGS numbers.
struct TetrahedronPairs {
    // Returns the corner of `a` that is nearest to `b`, or best of all one that they share.
    FORMULA static Vec3<double> centre_for(const Tetrahedron& a, const Tetrahedron& b) {
        int nearest = 0;
        double least = VAST;
        for (int i = 0; i < 4; ++i)
            for (int j = 0; j < 4; ++j) {
                const Vec3<double> between = a.corners[i] - b.corners[j];
                if (dot(between, between) < least) {
                    least = dot(between, between);
                    nearest = i;
                }
            }
        return a.corners[nearest];
    }

    FORMULA static void run(long long item, Scratch scratch,
                            const double* tetrahedra,      // (tetrahedra, Tetrahedron)
                            const int* pairs,              // (items, 2)
                            const double* allowed_errors,  // (items): of each integral
                            const double* rules,           // (MOST_GAUSS_NODES, 2, MOST_GAUSS_NODES)
                            int order_of_pieces,           // the order of the rule on the pieces of a halved edge
                            double* out) {                 // (items, 7): six components, and their estimated error
        const Tetrahedron& a = reinterpret_cast<const Tetrahedron*>(tetrahedra)[pairs[2 * item]];
        const Tetrahedron& b = reinterpret_cast<const Tetrahedron*>(tetrahedra)[pairs[2 * item + 1]];
        const Vec3<double> centre = a.radius <= b.radius ? centre_for(a, b) : centre_for(b, a);
        const CentredTetrahedron both[2] = {{a, centre}, {b, centre}};
        const double allowed_in_g = 3 * allowed_errors[item] / (both[0].total_weight() + both[1].total_weight());

        double sum[6] = {};
        double error = 0;
        NO_UNROLL
        for (int target = 0; target < 2; ++target) {
            MeansAlongEdges along_edges{both[target], both[1 - target], rules, {}};
            along_edges.compute(allowed_in_g, order_of_pieces, scratch);
            along_edges.add_faces(sum);
            error += along_edges.error;
        }
        if (pairs[2 * item] == pairs[2 * item + 1])
            for (int face = 0; face < 4; ++face)
                add_outer(sum, scaled(a.normals[face], both[0].heights[face] * a.areas[face]), a.normals[face]);
        for (int c = 0; c < 6; ++c) out[7 * item + c] = sum[c] / 3;
        out[7 * item + 6] = error / 3;
    }
};
