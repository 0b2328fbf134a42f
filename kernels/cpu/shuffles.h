// Moves numbers between memory and packs, and between the lanes of packs. S, the type in memory, is float or double.

#if defined(__clang__)
#define SHUFFLED(a, b, ...) __builtin_shufflevector(a.lanes, b.lanes, __VA_ARGS__)
#else
#define SHUFFLED(a, b, ...) __builtin_shuffle(a.lanes, b.lanes, Integers{__VA_ARGS__})
#endif

// unzipped<H> returns every other lane of a and then b, from lane H on; so it parts real from imaginary numbers.
// zipped<H> undoes that: it takes the lanes of a and b in turn, and returns the half H of the result.
#if defined(__AVX512F__)
template <int H> FORMULA Pack unzipped(Pack a, Pack b) {
    return SHUFFLED(a, b, H, H + 2, H + 4, H + 6, H + 8, H + 10, H + 12, H + 14);
}
template <int H> FORMULA Pack zipped(Pack a, Pack b) {
    return SHUFFLED(a, b, 4 * H, 4 * H + 8, 4 * H + 1, 4 * H + 9, 4 * H + 2, 4 * H + 10, 4 * H + 3, 4 * H + 11);
}
#elif defined(__AVX2__)
template <int H> FORMULA Pack unzipped(Pack a, Pack b) { return SHUFFLED(a, b, H, H + 2, H + 4, H + 6); }
template <int H> FORMULA Pack zipped(Pack a, Pack b) { return SHUFFLED(a, b, 2 * H, 2 * H + 4, 2 * H + 1, 2 * H + 5); }
#else
template <int H> FORMULA Pack unzipped(Pack a, Pack b) { return SHUFFLED(a, b, H, H + 2); }
template <int H> FORMULA Pack zipped(Pack a, Pack b) { return SHUFFLED(a, b, H, H + 2); }
#endif

// Transposes a square of packs, in log2(LANES) rounds of unzipping.
FORMULA void transpose(Pack (&rows)[LANES]) {
    UNROLL
    for (int round = 1; round < LANES; round *= 2) {
        Pack before[LANES];
        UNROLL
        for (int i = 0; i < LANES; ++i) before[i] = rows[i];
        UNROLL
        for (int i = 0; i < LANES / 2; ++i) {
            rows[i] = unzipped<0>(before[2 * i], before[2 * i + 1]);
            rows[i + LANES / 2] = unzipped<1>(before[2 * i], before[2 * i + 1]);
        }
    }
}

template <class S> struct Stored { typedef S Lanes __attribute__((vector_size(sizeof(S) * LANES))); };

// Only the first `available` numbers exist; the other lanes are loaded as zero, and not stored.
template <class S> FORMULA Pack load(const S* numbers, Long available) {
    typename Stored<S>::Lanes lanes{}, partial{};
    if (available >= LANES) {
        memcpy(&lanes, numbers, sizeof lanes);
    } else if (available > 0) {
        memcpy(&partial, numbers, available * sizeof(S));
        lanes = partial;
    }
    return __builtin_convertvector(lanes, Doubles);
}

template <class S> FORMULA void store(S* numbers, Long available, Pack values) {
    const auto lanes = __builtin_convertvector(values.lanes, typename Stored<S>::Lanes);
    if (available >= LANES) {
        memcpy(numbers, &lanes, sizeof lanes);
    } else if (available > 0) {
        const auto partial = lanes;
        memcpy(numbers, &partial, available * sizeof(S));
    }
}

template <class S> FORMULA void add_to(S* numbers, Long available, Pack values) {
    store(numbers, available, load(numbers, available) + values);
}
