"""The transforms of both host back ends, against the defining sums."""

import numpy as np
import pytest

from beleggia import backends

# These take every radix, alone and mixed.
LENGTHS = [1, 2, 3, 4, 5, 7, 8, 9, 16, 30, 32, 49, 105, 128, 250, 360]
ACCURACY = {np.complex128: 2e-14, np.complex64: 2e-6}


@pytest.fixture(params=["cpu", "numpy"])
def loops(request):
    if request.param == "cpu":
        request.getfixturevalue("compiled")
    return backends.select(request.param).loops


def noise(rng, *shape):
    """Return random complex numbers."""
    return rng.normal(size=(*shape, 2)) @ [1, 1j]


def waves(points, modes, length):
    """Return the matrix (points, modes) of the defining sum."""
    return np.exp(2j * np.pi * (np.outer(np.arange(points), modes) % length) / length)


def cases(rng):
    """Yield a length, the highest mode, how many points are kept, and how many lines there are."""
    for length in LENGTHS:
        yield length, (length - 1) // 2, length, 32
        for _ in range(3):
            yield length, rng.integers((length + 1) // 2), rng.integers(length) + 1, rng.integers(1, 70)


@pytest.mark.parametrize("dtype", ACCURACY)
def test_inverse_of_columns(loops, dtype):
    rng = np.random.default_rng(0)
    for length, m, kept, lines in cases(rng):
        band = noise(rng, 2, 2 * m + 1, lines + 2).astype(dtype)[..., 1:-1]
        factors = noise(rng, 2 * m + 1)
        # The result has a frame of sevens, which must stay untouched.
        framed = np.full((2, kept + 1, lines + 2), 7, dtype)
        expected = framed.astype(complex)
        expected[:, :-1, 1:-1] = waves(kept, range(-m, m + 1), length) * factors @ band
        loops.inverse_of_columns(band, factors, length, framed[:, :-1, 1:-1])
        assert np.abs(framed - expected).max() < ACCURACY[dtype] * np.abs(expected).max()


@pytest.mark.parametrize("dtype", ACCURACY)
@pytest.mark.parametrize("sign", [-1, 1])
def test_transform_padded_columns(loops, dtype, sign):
    rng = np.random.default_rng(2)
    for length, _, kept, lines in cases(rng):
        rows = rng.integers(length) + 1
        values = noise(rng, 2, rows, lines + 2).astype(dtype)[..., 1:-1]
        # The result has a frame of sevens, which must stay untouched.
        framed = np.full((2, kept + 1, lines + 2), 7, dtype)
        expected = framed.astype(complex)
        expected[:, :-1, 1:-1] = waves(kept, sign * np.arange(rows), length) @ values
        loops.transform_padded_columns(values, length, sign < 0, framed[:, :-1, 1:-1])
        assert np.abs(framed - expected).max() < ACCURACY[dtype] * np.abs(expected).max()


@pytest.mark.parametrize("dtype", ACCURACY)
def test_add_inverse_of_rows(loops, dtype):
    rng = np.random.default_rng(1)
    for length, m, kept, lines in cases(rng):
        band = noise(rng, lines, m + 1).astype(dtype)
        factors = noise(rng, m + 1)
        # The result has a frame of sevens, which must stay untouched.
        framed = np.full((lines + 1, kept + 2), 7, band.real.dtype)
        expected = framed.astype(float)
        # Each mode above 0 stands for its conjugate too.
        twice = np.where(np.arange(m + 1), 2, 1)
        expected[:-1, 1:-1] += (band * factors * twice @ waves(kept, range(m + 1), length).T).real
        loops.add_inverse_of_rows(band, factors, length, framed[:-1, 1:-1])
        assert np.abs(framed - expected).max() < ACCURACY[dtype] * np.abs(expected).max()


def test_the_extension_refuses_what_would_not_fit(compiled):
    loops = backends.select("cpu").loops
    band = np.ones((2, 3), complex)
    assert [loops.can_transform(n) for n in (0, 11, 4096, 8192)] == [False, False, True, False]
    # These have an unsupported length, too many modes for the length, and too many points for it.
    for length, points in [(11, 5), (4, 4), (5, 6)]:
        with pytest.raises(ValueError, match="length"):
            loops.add_inverse_of_rows(band, band[0], length, np.zeros((2, points)))
    for length, rows, kept in [(11, 5, 5), (4, 5, 4), (4, 4, 5)]:
        with pytest.raises(ValueError, match="length"):
            loops.transform_padded_columns(np.ones((1, rows, 2), complex), length, True, np.ones((1, kept, 2), complex))
