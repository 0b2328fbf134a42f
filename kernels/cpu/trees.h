// The trees of the multipole method, and which of their clusters interact in which way.
//
// A tree is a complete binary one: cluster 1 is the root, cluster i has the children 2i and 2i + 1, and the second half
// of the clusters are the leaves. Each has a sphere (x, y, z, radius) that holds its items; an empty one has radius -1.
//
// Twin: backends/reference/trees.py, with numerics/multipole_orders.py.
#pragma once
#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "loops.h"

namespace trees {

// Expansions are in units of the radius, so the sphere of a single point must have one too.
constexpr double LEAST_RADIUS = 1e-30;
// Beyond this ratio of radii to distance, splitting a cluster is cheaper than an expansion.
// Mirrors numerics/multipole_orders.py.
constexpr double WIDEST_ANGLE = 0.8;

inline double distance_squared(const double* a, const double* b) {
    return (a[0] - b[0]) * (a[0] - b[0]) + (a[1] - b[1]) * (a[1] - b[1]) + (a[2] - b[2]) * (a[2] - b[2]);
}

struct Item { double sphere[4]; int index; };

// Fills the sphere about the items, which is centred on the box of their centres. Returns that box's longest axis.
inline int enclose(const Item* begin, const Item* end, double* sphere) {
    double low[3], high[3];
    for (int axis = 0; axis < 3; ++axis) low[axis] = high[axis] = begin < end ? begin->sphere[axis] : 0;
    for (const Item* item = begin; item < end; ++item)
        for (int axis = 0; axis < 3; ++axis) {
            low[axis] = std::min(low[axis], item->sphere[axis]);
            high[axis] = std::max(high[axis], item->sphere[axis]);
        }
    int longest = 0;
    for (int axis = 0; axis < 3; ++axis) {
        sphere[axis] = (low[axis] + high[axis]) / 2;
        if (high[axis] - low[axis] > high[longest] - low[longest]) longest = axis;
    }
    double radius = -1;
    for (const Item* item = begin; item < end; ++item)
        radius = std::max(radius, std::sqrt(distance_squared(sphere, item->sphere)) + item->sphere[3]);
    sphere[3] = begin < end ? std::max(radius, LEAST_RADIUS) : -1;
    return longest;
}

// Builds a tree by halving each cluster along its longest axis. Fills `order` with the items' indices, leaf after
// leaf, and `clusters` with the spheres.
inline void halve(const double* spheres, Long count, int leaf_size, Long leaves, int* order, double* clusters) {
    std::vector<Item> items(count);
    for (Long i = 0; i < count; ++i)
        items[i] = {{spheres[4 * i], spheres[4 * i + 1], spheres[4 * i + 2], spheres[4 * i + 3]}, int(i)};
    // Every leaf is full or empty, but for the last.
    const Long filled_leaves = (count + leaf_size - 1) / leaf_size;
    const auto start_of = [&](Long leaf) {
        return items.data() + std::min(count, leaf * filled_leaves / leaves * leaf_size);
    };
    const auto visit = [&](const auto& self, Long cluster, Long first_leaf, Long last_leaf) -> void {
        Item* const begin = start_of(first_leaf);
        Item* const end = start_of(last_leaf);
        const int longest = enclose(begin, end, clusters + 4 * cluster);
        if (last_leaf - first_leaf == 1) return;
        const Long middle = (first_leaf + last_leaf) / 2;
        std::nth_element(begin, start_of(middle), end,
                         [longest](const Item& a, const Item& b) { return a.sphere[longest] < b.sphere[longest]; });
        self(self, 2 * cluster, first_leaf, middle);
        self(self, 2 * cluster + 1, middle, last_leaf);
    };
    visit(visit, 1, 0, leaves);
    for (Long i = 0; i < count; ++i) order[i] = items[i].index;
}

// Walks down the targets' tree, and splits the sources until each pair can use an expansion or is a pair of leaves.
struct Pairing {
    const double *targets, *sources;  // the clusters' spheres
    const double* charges;            // a bound on each source cluster's charge
    const double* points;             // the targets, a group to a leaf; or null if the targets are bodies
    const int* first_points;          // where each leaf's points start
    int target_leaves, source_leaves;
    double allowed_error;  // this and the next three are as orders_needed takes them in multipole_orders.py
    int top_order, derivatives, decay;
    int local_clusters;  // only the targets numbered below this get local expansions

    // The results are flat lists of (target, source, order), or without the order for the direct pairs.
    std::vector<int> multipole_to_local{}, multipole_to_points{}, direct{};
    // This is a stack of the sources that each target on the way down has left to its children.
    std::vector<int> deferred{};

    // Returns the least order that is good enough, or -1. The terms beyond it add up to about
    //
    //   charge ratio^(order + 1 - lost_orders) (order + 2)^(derivatives - 1) / ((1 - ratio) distance^decay).
    //
    // The quantity of one charge falls as distance^-decay: 1 for a potential, 2 for a field, and 0 for a logarithm.
    // Each derivative brings a factor of the order, and the thinning of the charges toward the sphere's skin takes one
    // away. Derivatives of a local expansion use up `lost_orders`.
    int order_needed(int source, double radius, double distance, int lost_orders) const {
        const double ratio = radius / distance;
        if (!(ratio < WIDEST_ANGLE)) return -1;
        double bound = allowed_error * (1 - ratio);
        for (int j = 0; j < decay; ++j) bound *= distance;
        double error = charges[source] * ratio;
        for (int order = lost_orders; order <= top_order; ++order, error *= ratio) {
            const double growth = derivatives == 0 ? 1.0 / (order + 2) : derivatives == 1 ? 1 : order + 2;
            if (error * growth <= bound) return order;
        }
        return -1;
    }

    double distance_to_nearest_point(int target, const double* centre) const {
        const double* point = points + 3LL * first_points[target - target_leaves];
        double least = distance_squared(point, centre);
        for (int j = 1; j < POINTS_PER_GROUP; ++j) least = std::min(least, distance_squared(point + 3 * j, centre));
        return std::sqrt(least);
    }

    // Lists the pair, splits the source, or defers it. `to_local` collects (order, source) for this target.
    void meet(int target, int source, std::vector<std::array<int, 2>>& to_local) {
        const double* to = targets + 4LL * target;
        const double* from = sources + 4LL * source;
        if (from[3] < 0 || charges[source] == 0) return;
        const bool at_leaf = target >= target_leaves;
        const bool has_local = target < local_clusters;
        if (has_local) {
            const int order = order_needed(source, to[3] + from[3], std::sqrt(distance_squared(to, from)), derivatives);
            if (order >= 0) {
                to_local.push_back({order, source});
                return;
            }
        }
        if (at_leaf && points) {
            const int order = order_needed(source, from[3], distance_to_nearest_point(target, from), 0);
            if (order >= 0) {
                multipole_to_points.insert(multipole_to_points.end(), {target, source, order});
                return;
            }
        }
        if (source < source_leaves && (at_leaf || (has_local && from[3] > to[3]))) {
            meet(target, 2 * source, to_local);
            meet(target, 2 * source + 1, to_local);
        } else if (at_leaf) {
            direct.insert(direct.end(), {target, source});
        } else {
            deferred.push_back(source);
        }
    }

    // Pairs a target and its descendants with the sources deferred[first : last].
    void descend(int target, size_t first, size_t last) {
        if (targets[4LL * target + 3] < 0) return;
        std::vector<std::array<int, 2>> to_local;
        for (size_t entry = first; entry < last; ++entry) meet(target, deferred[entry], to_local);
        // The lanes of one pack then need much the same order.
        std::sort(to_local.rbegin(), to_local.rend());
        for (const auto& [order, source] : to_local)
            multipole_to_local.insert(multipole_to_local.end(), {target, source, order});
        const size_t end = deferred.size();
        for (int child = 0; child < 2 && end > last; ++child) descend(2 * target + child, last, end);
        deferred.resize(last);
    }

    void run() {
        deferred = {1};
        descend(1, 0, 1);
    }
};

}  // namespace trees
