// The fast sum's trees, and which of their nodes meet in which way. See beleggia/backends/reference/trees.py.
#pragma once
#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "loops.h"

namespace trees {

constexpr double LEAST_RADIUS = 1e-30, WIDEST_ANGLE = 0.8;

inline double distance_squared(const double* a, const double* b) {
    return (a[0] - b[0]) * (a[0] - b[0]) + (a[1] - b[1]) * (a[1] - b[1]) + (a[2] - b[2]) * (a[2] - b[2]);
}

inline void halve(const double* spheres, Long count, int leaf, Long leaves, int* order, double* nodes) {
    struct Item { double sphere[4]; int index; };
    std::vector<Item> items(count);
    for (Long i = 0; i < count; ++i)
        items[i] = {{spheres[4 * i], spheres[4 * i + 1], spheres[4 * i + 2], spheres[4 * i + 3]}, int(i)};
    const long long groups = (count + leaf - 1) / leaf;
    const auto start_of = [&](Long index) {
        return items.begin() + std::min<long long>(count, index * groups / leaves * leaf);
    };
    const auto visit = [&](const auto& self, Long node, Long first, Long last) -> void {
        const auto begin = start_of(first), end = start_of(last);
        double *own = nodes + 4 * node, low[3], high[3], radius = -1;
        int longest = 0;
        for (int axis = 0; axis < 3; ++axis) low[axis] = high[axis] = begin < end ? begin->sphere[axis] : 0;
        for (auto item = begin; item < end; ++item)
            for (int axis = 0; axis < 3; ++axis) {
                low[axis] = std::min(low[axis], item->sphere[axis]);
                high[axis] = std::max(high[axis], item->sphere[axis]);
            }
        for (int axis = 0; axis < 3; ++axis) {
            own[axis] = (low[axis] + high[axis]) / 2;
            if (high[axis] - low[axis] > high[longest] - low[longest]) longest = axis;
        }
        for (auto item = begin; item < end; ++item)
            radius = std::max(radius, std::sqrt(distance_squared(own, item->sphere)) + item->sphere[3]);
        own[3] = begin < end ? std::max(radius, LEAST_RADIUS) : -1;
        if (last - first == 1) return;
        const Long middle = (first + last) / 2;
        std::nth_element(begin, start_of(middle), end,
                         [longest](const Item& a, const Item& b) { return a.sphere[longest] < b.sphere[longest]; });
        self(self, 2 * node, first, middle);
        self(self, 2 * node + 1, middle, last);
    };
    visit(visit, 1, 0, leaves);
    for (Long i = 0; i < count; ++i) order[i] = items[i].index;
}

struct Pairing {
    const double *targets, *sources, *strengths, *points;
    const int* first_points;
    int target_leaves, source_leaves;
    double allowed;
    int top_order, derivatives, decay;
    int inner_nodes;  // the targets below this number may take inner series
    std::vector<int> across, outer, near;
    std::vector<int> waiting;  // the sources that each target on the way down has left to its children

    // The least order that is good enough, or -1. `lost` orders go into derivatives of the inner series.
    int order_needed(int source, double reach, double distance, int lost) const {
        const double ratio = reach / distance;
        if (!(ratio < WIDEST_ANGLE)) return -1;
        double bound = allowed * (1 - ratio), error = strengths[source] * ratio;
        for (int j = 0; j < decay; ++j) bound *= distance;
        for (int order = lost; order <= top_order; ++order, error *= ratio) {
            const double growth = derivatives == 0 ? 1.0 / (order + 2) : derivatives == 1 ? 1 : order + 2;
            if (error * growth <= bound) return order;
        }
        return -1;
    }

    double nearest_point(int target, const double* centre) const {
        const double* point = points + 3LL * first_points[target - target_leaves];
        double least = distance_squared(point, centre);
        for (int j = 1; j < 16; ++j) least = std::min(least, distance_squared(point + 3 * j, centre));
        return std::sqrt(least);
    }

    void meet(int target, int source, std::vector<std::array<int, 2>>& accepted) {
        const double *to = targets + 4LL * target, *from = sources + 4LL * source;
        if (from[3] < 0 || strengths[source] == 0) return;
        const bool at_leaf = target >= target_leaves, inner = target < inner_nodes;
        int order =
            inner ? order_needed(source, to[3] + from[3], std::sqrt(distance_squared(to, from)), derivatives) : -1;
        if (order >= 0) return accepted.push_back({order, source});
        if (at_leaf && points && (order = order_needed(source, from[3], nearest_point(target, from), 0)) >= 0) {
            outer.insert(outer.end(), {target, source, order});
        } else if (source < source_leaves && (at_leaf || (inner && from[3] > to[3]))) {
            meet(target, 2 * source, accepted);
            meet(target, 2 * source + 1, accepted);
        } else if (at_leaf) {
            near.insert(near.end(), {target, source});
        } else {
            waiting.push_back(source);
        }
    }

    void descend(int target, size_t first, size_t last) {
        if (targets[4LL * target + 3] < 0) return;
        std::vector<std::array<int, 2>> accepted;
        for (size_t entry = first; entry < last; ++entry) meet(target, waiting[entry], accepted);
        // The lanes of one pack then need much the same order.
        std::sort(accepted.rbegin(), accepted.rend());
        for (const auto& [order, source] : accepted) across.insert(across.end(), {target, source, order});
        const size_t end = waiting.size();
        for (int child = 0; child < 2 && end > last; ++child) descend(2 * target + child, last, end);
        waiting.resize(last);
    }

    void run() {
        waiting = {1};
        descend(1, 0, 1);
    }
};

}  // namespace trees
