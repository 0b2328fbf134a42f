// Unscaled inverse FFTs of a band of modes, with one line of the array in each lane:
//
//   out[j] = the sum over the band's modes m of factors[m] band[m] exp(2 pi i j m / length),
//
// for as many j as `out` has. The method is Cooley and Tukey's, with mixed radices. NumPy's and SciPy's wheels use
// packs of two doubles at most, and the libraries that use wider ones are not permissively licensed.
//
// Twin: backends/reference/fft.py.

using Wave = Complex<Pack>;

// Transforms Radix values in place; `twiddles[j * step]` is exp(2 pi i j / Radix).
template <int Radix> FORMULA void butterfly(Wave (&z)[Radix], const Complex<double>* twiddles, int step) {
    if constexpr (Radix == 2) {
        const Wave difference = z[0] - z[1];
        z[0] = z[0] + z[1];
        z[1] = difference;
    } else if constexpr (Radix == 4) {
        const Wave even = z[0] + z[2];
        const Wave odd = z[1] + z[3];
        const Wave first = z[0] - z[2];
        const Wave second = times_i(z[1] - z[3]);
        z[0] = even + odd;
        z[1] = first + second;
        z[2] = even - odd;
        z[3] = first - second;
    } else {
        // For an odd radix, the values j and Radix - j have conjugate twiddles, and are taken together.
        constexpr int pairs = Radix / 2;
        const Wave first = z[0];
        Wave sums[pairs], differences[pairs];
        UNROLL
        for (int j = 1; j <= pairs; ++j) {
            sums[j - 1] = z[j] + z[Radix - j];
            differences[j - 1] = z[j] - z[Radix - j];
            z[0] = z[0] + sums[j - 1];
        }
        UNROLL
        for (int q = 1; q <= pairs; ++q) {
            Wave even = first, odd{0.0, 0.0};
            UNROLL
            for (int j = 1; j <= pairs; ++j) {
                const Complex<double>& twiddle = twiddles[j * q % Radix * step];
                even = even + scaled(sums[j - 1], twiddle.re);
                odd = odd + scaled(differences[j - 1], twiddle.im);
            }
            z[q] = even + times_i(odd);
            z[Radix - q] = even - times_i(odd);
        }
    }
}

// Decimation in frequency: splits each run of `span` values into Radix shorter transforms, in place.
template <int Radix> FORMULA void split(Wave* line, int length, int span, const Complex<double>* twiddles) {
    const int part = span / Radix;
    const int runs = length / span;
    for (Wave* run = line; run < line + length; run += span) {
        for (int j = 0; j < part; ++j) {
            Wave z[Radix];
            UNROLL
            for (int q = 0; q < Radix; ++q) z[q] = run[j + q * part];
            butterfly(z, twiddles, runs * part);
            UNROLL
            for (int q = 0; q < Radix; ++q) run[j + q * part] = q && j ? z[q] * twiddles[j * q * runs] : z[q];
        }
    }
}

// Afterwards, value i of the result stands at line[fft.places[i]].
__attribute__((noinline)) void transform(Wave* line, const Fft& fft) {
    const auto* twiddles = reinterpret_cast<const Complex<double>*>(fft.twiddles);
    const int* radix = fft.radices;
    for (int span = fft.length; span > 1; span /= *radix++) {
        if (*radix == 4) split<4>(line, fft.length, span, twiddles);
        if (*radix == 2) split<2>(line, fft.length, span, twiddles);
        if (*radix == 3) split<3>(line, fft.length, span, twiddles);
        if (*radix == 5) split<5>(line, fft.length, span, twiddles);
        if (*radix == 7) split<7>(line, fft.length, span, twiddles);
    }
}

FORMULA Complex<double> factor_of(const Fft& fft, Long mode) {
    return {fft.factors[2 * mode], fft.factors[2 * mode + 1]};
}

// The processor does not foresee a walk down the rows, so they are fetched this far ahead. Too few would arrive late,
// and too many would push others out of the cache.
constexpr Long ROWS_AHEAD = 6;
constexpr int CACHE_LINE_BYTES = 64;

template <class S> FORMULA void prefetch(Matrix<S> matrix, Long row, Long column) {
    if (row >= matrix.rows) return;
    for (Long at = column; at <= column + 2 * COLUMNS_AT_ONCE && at < matrix.columns;
         at += CACHE_LINE_BYTES / sizeof(S))
        __builtin_prefetch(matrix.row(row) + at, 0, 2);
}

// Transforms each column. The band's rows are the modes from -`negative_modes` up. Both matrices hold real and
// imaginary parts in turn. The forward transform, with exp(-2 pi i j m / length), is the inverse one read backwards.
template <class S>
void transform_columns(const Fft& fft, Matrix<const S> band, Long negative_modes, bool is_forward, Matrix<S> out) {
    constexpr int packs = COLUMNS_AT_ONCE / LANES;
    Wave* const lines = static_cast<Wave*>(fft.scratch);
    // An odd distance keeps the lines from fighting over cache sets.
    const Long apart = fft.length | 1;
    for (Long start = 0; start < band.columns; start += 2 * COLUMNS_AT_ONCE) {
        const Long available = band.columns - start;
        const Long needed = (available + 2 * LANES - 1) / (2 * LANES);
        const Long count = needed < packs ? needed : packs;
        // Gather the columns into lines, with the negative modes at the end.
        for (Long row = 0; row < band.rows; ++row) {
            prefetch(band, row + ROWS_AHEAD, start);
            Wave* const mode = lines + (row < negative_modes ? fft.length : 0) + row - negative_modes;
            for (Long p = 0, at = 0; p < count; ++p, at += 2 * LANES) {
                const S* const numbers = band.row(row) + start + at;
                const Pack low = load(numbers, available - at);
                const Pack high = load(numbers + LANES, available - at - LANES);
                const Wave value{unzipped<0>(low, high), unzipped<1>(low, high)};
                mode[p * apart] = fft.factors ? value * factor_of(fft, row) : value;
            }
        }
        // Fill the modes beyond the band with zeros, and transform.
        for (Wave* line = lines; line < lines + count * apart; line += apart) {
            for (Long i = band.rows - negative_modes; i < fft.length - negative_modes; ++i) line[i] = {0.0, 0.0};
            transform(line, fft);
        }
        // Scatter the lines back into columns.
        for (Long row = 0; row < out.rows; ++row) {
            prefetch(out, row + ROWS_AHEAD, start);
            const int place = fft.places[is_forward && row ? fft.length - row : row];
            for (Long p = 0, at = 0; p < count; ++p, at += 2 * LANES) {
                const Wave value = lines[p * apart + place];
                S* const numbers = out.row(row) + start + at;
                store(numbers, available - at, zipped<0>(value.re, value.im));
                store(numbers + LANES, available - at - LANES, zipped<1>(value.re, value.im));
            }
        }
    }
}

// Loads a square of the matrix, with a row in each lane.
template <class S> FORMULA void load_square(Matrix<const S> matrix, Long row, Long column, Pack (&square)[LANES]) {
    UNROLL
    for (int i = 0; i < LANES; ++i)
        square[i] = row + i < matrix.rows ? load(matrix.row(row + i) + column, matrix.columns - column) : Pack(0.0);
    transpose(square);
}

template <class S> FORMULA void add_square(Matrix<S> matrix, Long row, Long column, Pack (&square)[LANES]) {
    transpose(square);
    UNROLL
    for (int i = 0; i < LANES; ++i)
        if (row + i < matrix.rows) add_to(matrix.row(row + i) + column, matrix.columns - column, square[i]);
}

// Transforms each row, and adds the real result to `out`. The band's columns are the modes 0 to m of real lines.
// Two of those make one complex line a + ib, whose mode -m is conj(a) + i conj(b).
template <class S> void add_inverse_of_rows(const Fft& fft, Matrix<const S> band, Matrix<S> out) {
    Wave* const line = static_cast<Wave*>(fft.scratch);
    const Long modes = band.columns / 2;
    for (Long row = 0; row < band.rows; row += 2 * LANES) {
        Pack first[LANES], second[LANES];
        for (Long column = 0; column < band.columns; column += LANES) {
            load_square(band, row, column, first);
            load_square(band, row + LANES, column, second);
            UNROLL
            for (int i = 0; i < LANES; i += 2) {
                const Long mode = (column + i) / 2;
                if (mode >= modes) break;
                const Wave a = Wave{first[i], first[i + 1]} * factor_of(fft, mode);
                const Wave b = Wave{second[i], second[i + 1]} * factor_of(fft, mode);
                line[mode] = mode ? a + times_i(b) : Wave{a.re, b.re};
                if (mode) line[fft.length - mode] = {a.re + b.im, b.re - a.im};
            }
        }
        for (Long i = modes; i <= fft.length - modes; ++i) line[i] = {0.0, 0.0};
        transform(line, fft);
        for (Long column = 0; column < out.columns; column += LANES) {
            UNROLL
            for (int i = 0; i < LANES; ++i) {
                const Wave value = line[fft.places[column + i < out.columns ? column + i : 0]];
                first[i] = value.re;
                second[i] = value.im;
            }
            add_square(out, row, column, first);
            add_square(out, row + LANES, column, second);
        }
    }
}
