// What a transform of fft.h needs beside its data: the radices, the twiddle factors, the result's order, and scratch.
#pragma once
#include <cmath>
#include <vector>

#include "loops.h"

class FftPlan {
public:
    // The lines of a longer transform would not stay in cache.
    static constexpr int LONGEST = 4096;

    static bool supports(long long length) {
        if (length < 1 || length > LONGEST) return false;
        int product = 1;
        for (int radix : radices_of(int(length))) product *= radix;
        return product == length;
    }

    // Each thread keeps its last two plans, since it goes back and forth between y and z.
    static Fft of(int length, const double* factors) {
        thread_local FftPlan kept[2];
        if (kept[0].length != length) std::swap(kept[0], kept[1]);
        if (kept[0].length != length) kept[0] = FftPlan(length);
        FftPlan& plan = kept[0];
        return {length, plan.radices.data(), plan.places.data(), plan.twiddles.data(), factors, plan.scratch.data()};
    }

private:
    static constexpr double FULL_TURN = 6.283185307179586;

    struct alignas(64) ScratchRow { double numbers[2 * COLUMNS_AT_ONCE]; };

    int length = 0;
    std::vector<int> radices, places;
    std::vector<double> twiddles;
    std::vector<ScratchRow> scratch;

    FftPlan() = default;

    explicit FftPlan(int n) : length(n), radices(radices_of(n)), places{0}, scratch(n | 1) {
        // Decimation in frequency leaves the result in the order of the indices with their digits reversed.
        int part = n;
        for (int radix : radices) {
            part /= radix;
            const std::size_t known = places.size();
            for (std::size_t i = 0; i < known * (radix - 1); ++i) places.push_back(places[i] + part);
        }
        for (int j = 0; j < n; ++j) {
            // Angles within half a turn of zero round the least.
            const double angle = FULL_TURN * (2 * j > n ? j - n : j) / n;
            twiddles.insert(twiddles.end(), {std::cos(angle), std::sin(angle)});
        }
    }

    // Returns the factors for which fft.h has a butterfly. Any other prime is left out.
    static std::vector<int> radices_of(int remaining) {
        std::vector<int> factors;
        for (int radix : {7, 5, 3, 4, 2})
            for (; remaining % radix == 0; remaining /= radix) factors.push_back(radix);
        return factors;
    }
};
