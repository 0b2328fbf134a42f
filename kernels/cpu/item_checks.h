// Checks the arguments of the item kernels before they run on bare addresses.
//
// Each kernel has one function here with the same parameters. Their number, types and writability are checked as they
// are unpacked. The function then checks the sizes, the scratch memory, and the indices that the items use to address
// the result. The connectivity of a mesh is checked when the mesh is built, not again at every call.
#pragma once

#include <cstring>
#include <stdexcept>
#include <string>
#include <tuple>
#include <vector>

#include "binding.h"
#include "loops.h"

namespace item_checks {

inline void require(bool condition, const char* message) {
    if (!condition) throw std::invalid_argument(message);
}

// These mirror facet.h, moments.h, panel_integrals.h and tetrahedron_pairs.h, which only loops.cpp can include.
constexpr int FACE_GEOMETRY = 12, EDGE_GEOMETRY = 13;
constexpr int SPHERES_AT_ONCE = 8, TRIANGLES_AT_ONCE = 8, CORNER_NUMBERS = 9;
constexpr int INTERVALS_AT_ONCE = 32, BASIS_NUMBERS = 4, PANEL_NUMBERS = 39;
constexpr int TETRAHEDRON_NUMBERS = 75, MOST_GAUSS_NODES = 8, PIECE_NUMBERS = 5, MOST_EDGE_HALVINGS = 30;

// A contiguous array, seen as rows of any width.
template <class T> struct Span {
    T* numbers;
    Long size;

    void require_range(Long first, Long last) const {
        require(0 <= first && first <= last && last <= size, "an index lies outside its array");
    }
    void require_row(Long row, Long width) const { require_range(row * width, (row + 1) * width); }
    T operator[](Long index) const {
        require_row(index, 1);
        return numbers[index];
    }
};

using Doubles = Span<const double>;
using Indices = Span<const int>;
using Result = Span<double>;

// The items from `first` to before `last`, each with `scratch` values of type Lanes as scratch memory.
struct Work { Long first, last, scratch; };

inline void require_scratch(Work work, Long needed) {
    require(work.scratch >= needed, "the scratch room is too small");
}

// Returns the length of one channel's packed coefficients.
inline Long harmonic_numbers(Long order) { return (order + 1) * (order + 2); }

inline void face_rows(Work work, Doubles points, Indices ends, Indices offsets, Doubles measures, Indices face_of,
                      Indices ring, Indices clusters, Indices faces, Indices places, int channels, Result out) {
    const Long face_count = offsets.size - 1;
    const Long half_edges = offsets[face_count];
    const Long width = EDGE_GEOMETRY + 3 * channels;
    require(points.size % 3 == 0 && ends.size == 2 * half_edges && face_of.size == half_edges &&
                ring.size == half_edges && clusters.size >= face_count &&
                measures.size == face_count * (FACE_GEOMETRY + channels),
            "the arrays must describe the same faces");
    for (Long item = work.first; item < work.last; ++item) {
        const Long face = faces[item];
        const Long edges = offsets[face + 1] - offsets[face];
        face_of.require_range(offsets[face], offsets[face + 1]);
        out.require_range(places[item], places[item] + width * (1 + edges));
    }
}

inline void expansion_rows(Work work, Indices clusters, Doubles spheres, Doubles coefficients, int coefficient_count,
                           Indices indices, Doubles weights, int factor_count, int terms, int, Result out) {
    weights.require_range(0, Long(factor_count) * terms);
    for (Long term = 0; term < Long(factor_count) * terms; ++term)
        require(0 <= indices[term] && indices[term] < coefficient_count, "a term lies outside the node's coefficients");
    for (Long item = work.first; item < work.last; ++item) {
        spheres.require_row(clusters[item], 4);
        coefficients.require_row(clusters[item], coefficient_count);
        out.require_row(item, 4 + factor_count);
    }
}

template <bool Planar>
void moments(Work work, Doubles points, Indices triangles, Doubles charges, Indices members, Indices bounds,
             Doubles spheres, Doubles roots_of_unity, int count, int order, int channels, Result out) {
    const Long size = Planar ? 2 * (order + 1) : harmonic_numbers(order);
    require(points.size % 3 == 0 && 3 * charges.size == triangles.size * channels, "each triangle needs its charges");
    require_scratch(work, TRIANGLES_AT_ONCE * (CORNER_NUMBERS + channels) + channels * (2 * (order + 1) + size));
    roots_of_unity.require_range(0, 4 * (order + 1));
    for (Long sphere = work.first * SPHERES_AT_ONCE; sphere < count && sphere < work.last * SPHERES_AT_ONCE; ++sphere) {
        spheres.require_row(sphere, 4);
        out.require_row(sphere, channels * size);
        for (Long member = bounds[sphere]; member < bounds[sphere + 1]; ++member)
            triangles.require_row(members[member], 3);
    }
}

inline void translation(Work work, Indices bounds, Indices entries, Doubles sources, Doubles coefficients,
                        Doubles targets, int top_order, int channels, Result out) {
    const Long coefficient_count = channels * harmonic_numbers(top_order);
    require_scratch(work, 4 * (top_order + 1) * (top_order + 1) + 2);
    for (Long item = work.first; item < work.last; ++item)
        for (Long entry = bounds[item]; entry < bounds[item + 1]; ++entry) {
            const Long target = entries[3 * entry];
            const Long source = entries[3 * entry + 1];
            require(entries[3 * entry + 2] <= top_order, "an order exceeds that of the series");
            targets.require_row(target, 4);
            out.require_row(target, coefficient_count);
            sources.require_row(source, 4);
            coefficients.require_row(source, coefficient_count);
        }
}

template <int Width>
void panel_integrals(Work work, Doubles panels, Doubles targets, Indices pairs, Doubles rule, int nodes, int rows,
                     int columns, Result out) {
    require_scratch(work, Width * (rows + 1) * columns + INTERVALS_AT_ONCE * nodes * (BASIS_NUMBERS + columns));
    rule.require_range(0, 2 * nodes + 1);
    for (Long item = work.first; item < work.last; ++item) {
        targets.require_row(pairs[2 * item], 3);
        panels.require_row(pairs[2 * item + 1], PANEL_NUMBERS);
        out.require_row(item, Width * rows * columns);
    }
}

inline void tetrahedron_pairs(Work work, Doubles tetrahedra, Indices pairs, Doubles allowed_errors, Doubles rules,
                              int order_of_pieces, Result out) {
    require_scratch(work, PIECE_NUMBERS * MOST_EDGE_HALVINGS);
    require(1 <= order_of_pieces && order_of_pieces <= MOST_GAUSS_NODES, "there is no rule of this order");
    rules.require_range(0, 2 * MOST_GAUSS_NODES * MOST_GAUSS_NODES);
    allowed_errors.require_range(work.first, work.last);
    out.require_range(7 * work.first, 7 * work.last);
    for (Long index = 2 * work.first; index < 2 * work.last; ++index)
        tetrahedra.require_row(pairs[index], TETRAHEDRON_NUMBERS);
}

template <class S, bool Transposed>
void block_product(Work work, Span<const S> values, Indices starts, Indices entries, Doubles x, int rows, int columns,
                   int at_once, Result out) {
    const Long inputs = Transposed ? rows : columns;
    const Long outputs = Transposed ? columns : rows;
    require(at_once >= 1 && outputs >= 1, "an item needs an output");
    require_scratch(work, at_once);
    const Long items_per_group = (outputs + at_once - 1) / at_once;
    for (Long item = work.first; item < work.last; ++item) {
        const Long group = item / items_per_group;
        out.require_row(group, outputs);
        for (Long entry = starts[group]; entry < starts[group + 1]; ++entry) {
            values.require_row(entries[2 * entry], inputs * outputs);
            x.require_row(entries[2 * entry + 1], inputs);
        }
    }
}

template <class T> void unpack(const Py_buffer* buffer, Span<T>& span) {
    require(binding::holds<std::remove_const_t<T>>(buffer), "an array has the wrong type");
    require(std::is_const_v<T> || !buffer->readonly, "the result must be writable");
    span = {static_cast<T*>(buffer->buf), Long(buffer->len / sizeof(T))};
}

inline void unpack(const Py_buffer* buffer, int& number) {
    require(binding::holds<int>(buffer) && buffer->len == sizeof(int), "a count must be one int32");
    number = *static_cast<const int*>(buffer->buf);
    require(number >= 0, "a count must not be negative");
}

// Unpacks the buffers as the parameters of `check`, and calls it.
template <class... Parameters>
void check_with(void (*check)(Work, Parameters...), Work work, const std::vector<const Py_buffer*>& buffers) {
    require(buffers.size() == sizeof...(Parameters), "the kernel takes another number of arguments");
    std::tuple<Parameters...> arguments;
    size_t index = 0;
    std::apply([&](auto&... argument) { (unpack(buffers[index++], argument), ...); }, arguments);
    std::apply([&](auto&... argument) { check(work, argument...); }, arguments);
}

inline void check(const std::string& kernel, Work work, const std::vector<const Py_buffer*>& buffers) {
    require(0 <= work.first && work.first <= work.last, "the items must be a range from 0 up");
    if (kernel == "FaceRows") return check_with(face_rows, work, buffers);
    if (kernel == "ExpansionRows") return check_with(expansion_rows, work, buffers);
    if (kernel == "Moments<false>") return check_with(moments<false>, work, buffers);
    if (kernel == "Moments<true>") return check_with(moments<true>, work, buffers);
    if (kernel.rfind("Translation<", 0) == 0) return check_with(translation, work, buffers);
    if (kernel == "PanelIntegrals<false>") return check_with(panel_integrals<1>, work, buffers);
    if (kernel == "PanelIntegrals<true>") return check_with(panel_integrals<3>, work, buffers);
    if (kernel == "TetrahedronPairs") return check_with(tetrahedron_pairs, work, buffers);
    if (kernel == "BlockProduct<float>") return check_with(block_product<float, false>, work, buffers);
    if (kernel == "BlockProduct<double>") return check_with(block_product<double, false>, work, buffers);
    if (kernel == "TransposedBlockProduct<float>") return check_with(block_product<float, true>, work, buffers);
    if (kernel == "TransposedBlockProduct<double>") return check_with(block_product<double, true>, work, buffers);
    throw std::invalid_argument("no kernel has this name");
}

}  // namespace item_checks
