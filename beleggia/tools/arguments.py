"""Checks of users' arguments.

Each check takes the argument's name and its value, and returns the value in a standard form, such as an array of
float64. Otherwise it raises an `InputError` that reads "<name> must be <requirement>; got <value>".
"""

import reprlib
from collections.abc import Collection
from typing import Any, TypeVar

import numpy as np

from .errors import InputError

Option = TypeVar("Option")

AXES = "xyz"
# A message shows an array in full up to the size of a 3 × 3 matrix, and a text up to the length of a long path.
MOST_NUMBERS_SHOWN = 9
MOST_CHARACTERS_SHOWN = 200
# A matrix R is accepted as a rotation if no entry of R Rᵀ - 1 exceeds this, which allows for six typed digits.
TYPED_ROTATION_ERROR = 1e-5
# Below this the error is only the rounding of float64, and the matrix is kept as it is.
EXACT_ROTATION_ERROR = 1e-14


def refusal(name: str, requirement: str, value: object) -> InputError:
    """Return the error for an argument that does not meet a requirement. The caller raises it."""
    return InputError(f"{name} must be {requirement}; got {_short_repr(value)}")


def _short_repr(value: object) -> str:
    if isinstance(value, np.ndarray | np.generic):
        return repr(value.tolist()) if value.size <= MOST_NUMBERS_SHOWN else f"an array of shape {value.shape}"
    if isinstance(value, str):
        return repr(value[:MOST_CHARACTERS_SHOWN])
    return reprlib.repr(value)


def real_array(name: str, value: Any, *, allow_infinite: bool = False) -> np.ndarray:
    """Return an array of float64 of any shape, which may be the user's own array. NaN is always refused."""
    try:
        array = np.asarray(value)
        # NumPy would also convert booleans, texts and complex numbers. Objects, such as fractions, may try.
        if array.dtype.kind not in "iufO":
            raise TypeError
        array = array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise refusal(name, "real and numeric", value) from None
    is_allowed = ~np.isnan(array) if allow_infinite else np.isfinite(array)
    if not is_allowed.all():
        index = np.argwhere(~is_allowed)[0].tolist()
        place = f" at index {index}" if index else ""
        raise InputError(f"{name} must be finite; got {array[tuple(index)]}{place}")
    return array


def complex_array(name: str, value: Any, *, allow_infinite: bool = False) -> np.ndarray:
    """Return a complex array if the value is complex, and else a real one. Only the real part may be infinite."""
    try:
        is_complex = np.iscomplexobj(value)
    except ValueError:
        # The value is a ragged list, which `real_array` refuses.
        is_complex = False
    if not is_complex:
        return real_array(name, value, allow_infinite=allow_infinite)
    real = real_array(name, np.real(value), allow_infinite=allow_infinite)
    imaginary = real_array(name, np.imag(value))
    return real + 1j * imaginary


def number(name: str, value: Any, *, allow_infinite: bool = False) -> float:
    array = real_array(name, value, allow_infinite=allow_infinite)
    if array.ndim:
        raise refusal(name, "one number", value)
    return float(array)


def positive_array(name: str, value: Any) -> np.ndarray:
    array = real_array(name, value)
    if (array <= 0).any():
        raise refusal(name, "positive", value)
    return array


def positive(name: str, value: Any) -> float:
    return number(name, positive_array(name, value))


def whole_number(name: str, value: Any, least: int, most: int = 2**31 - 1) -> int:
    """Return an int from `least` to `most`, by default the largest of 32 bits. A float such as 3.0 is accepted."""
    count = number(name, value)
    if count != int(count) or not least <= count <= most:
        raise refusal(name, f"a whole number from {least} to {most:,}", value)
    return int(count)


def one_or_three(name: str, value: Any) -> np.ndarray:
    """Return a positive number for each axis, from one for all or from three."""
    array = positive_array(name, value)
    if array.shape not in ((), (3,)):
        raise refusal(name, "one number or three", value)
    return np.broadcast_to(array, 3).copy()


def vector(name: str, value: Any) -> np.ndarray:
    """Return a new array of the shape (3,)."""
    array = real_array(name, value)
    if array.shape != (3,):
        raise refusal(name, "three numbers", value)
    return array.copy()


def vectors(name: str, value: Any, width: int = 3) -> np.ndarray:
    """Return an array of the shape (..., width), which may be the user's own array."""
    array = real_array(name, value)
    if array.shape[-1:] != (width,):
        raise InputError(f"{name} must have shape (..., {width}); got shape {array.shape}")
    return array


def direction(name: str, value: Any) -> np.ndarray:
    """Return a unit vector, from "x", "y", "z" or three numbers."""
    if isinstance(value, str):
        return np.eye(3)[AXES.index(choice(name, value, tuple(AXES)))]
    array = vector(name, value)
    if not array.any():
        raise refusal(name, "a direction, not zero", value)
    # Scaling first keeps the squares in the norm from overflowing or underflowing.
    array /= np.abs(array).max()
    return array / np.linalg.norm(array)


def choice(name: str, value: Any, options: Collection[Option]) -> Option:
    """Return the value if it is one of the options, which are texts or None."""
    if not (value is None or isinstance(value, str)) or value not in options:
        raise refusal(name, "one of " + ", ".join(map(repr, options)), value)
    return value  # type: ignore[return-value]


def rotation(name: str, value: Any) -> np.ndarray:
    """Return a rotation matrix, from one or from a SciPy `Rotation`. One with rounded entries is made orthogonal."""
    matrix = real_array(name, value.as_matrix() if hasattr(value, "as_matrix") else value)
    error = np.abs(matrix @ matrix.T - np.eye(3)).max() if matrix.shape == (3, 3) else np.inf
    if error > TYPED_ROTATION_ERROR or np.linalg.det(matrix) < 0:
        raise refusal(name, "a rotation: a 3x3 orthogonal matrix of determinant 1, or a scipy Rotation", matrix)
    if error > EXACT_ROTATION_ERROR:
        # Setting the singular values to 1 gives the nearest orthogonal matrix.
        left, _, right = np.linalg.svd(matrix)
        return left @ right
    return matrix


def place_text(point: np.ndarray) -> str:
    """Return a point as "(x, y, z)" for a message."""
    # Adding 0.0 turns -0.0 into 0.0.
    return "(" + ", ".join(f"{coordinate + 0.0:.9g}" for coordinate in point) + ")"
