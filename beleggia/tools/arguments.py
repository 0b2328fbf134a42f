"""Checks of users' arguments. Each error gives the argument, the requirement and the value."""

import reprlib
from collections.abc import Collection
from typing import Any, TypeVar

import numpy as np

from .errors import InputError

Option = TypeVar("Option")

AXES = "xyz"


def refusal(name: str, requirement: str, value: object) -> InputError:
    if isinstance(value, np.ndarray | np.generic):
        shown = repr(value.tolist()) if value.size <= 9 else f"an array of shape {value.shape}"
    else:
        shown = repr(value[:200]) if isinstance(value, str) else reprlib.repr(value)
    return InputError(f"{name} must be {requirement}; got {shown}")


def real_array(name: str, value: Any, *, allow_infinite: bool = False) -> np.ndarray:
    try:
        array = np.asarray(value)
        if array.dtype.kind not in "iufO":
            raise TypeError
        array = array.astype(np.float64, copy=False)
    except (TypeError, ValueError, OverflowError):
        raise refusal(name, "real and numeric", value) from None
    good = ~np.isnan(array) if allow_infinite else np.isfinite(array)
    if not good.all():
        index = np.argwhere(~good)[0].tolist()
        place = f" at index {index}" if index else ""
        raise InputError(f"{name} must be finite; got {array[tuple(index)]}{place}")
    return array


def complex_array(name: str, value: Any, *, allow_infinite: bool = False) -> np.ndarray:
    """Complex only if the value is."""
    try:
        is_complex = np.iscomplexobj(value)
    except ValueError:
        is_complex = False
    real = real_array(name, np.real(value) if is_complex else value, allow_infinite=allow_infinite)
    return real + 1j * real_array(name, np.imag(value)) if is_complex else real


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
    count = number(name, value)
    if count != int(count) or not least <= count <= most:
        raise refusal(name, f"a whole number from {least} to {most:,}", value)
    return int(count)


def one_or_three(name: str, value: Any) -> np.ndarray:
    """Three positive numbers, from one or three."""
    array = positive_array(name, value)
    if array.shape not in ((), (3,)):
        raise refusal(name, "one number or three", value)
    return np.broadcast_to(array, 3).copy()


def vector(name: str, value: Any) -> np.ndarray:
    array = real_array(name, value)
    if array.shape != (3,):
        raise refusal(name, "three numbers", value)
    return array.copy()


def vectors(name: str, value: Any, width: int = 3) -> np.ndarray:
    array = real_array(name, value)
    if array.shape[-1:] != (width,):
        raise InputError(f"{name} must have shape (..., {width}); got shape {array.shape}")
    return array


def direction(name: str, value: Any) -> np.ndarray:
    """A unit vector, from "x", "y", "z" or three numbers."""
    if isinstance(value, str):
        return np.eye(3)[AXES.index(choice(name, value, tuple(AXES)))]
    array = vector(name, value)
    if not array.any():
        raise refusal(name, "a direction, not zero", value)
    array /= np.abs(array).max()
    return array / np.linalg.norm(array)


def choice(name: str, value: Any, options: Collection[Option]) -> Option:
    if not (value is None or isinstance(value, str)) or value not in options:
        raise refusal(name, "one of " + ", ".join(map(repr, options)), value)
    return value  # type: ignore[return-value]


def rotation(name: str, value: Any) -> np.ndarray:
    """A rotation matrix; one typed with six digits is made exactly orthogonal."""
    matrix = real_array(name, value.as_matrix() if hasattr(value, "as_matrix") else value)
    skew = np.abs(matrix @ matrix.T - np.eye(3)).max() if matrix.shape == (3, 3) else np.inf
    if skew > 1e-5 or np.linalg.det(matrix) < 0:
        raise refusal(name, "a rotation: a 3x3 orthogonal matrix of determinant 1, or a scipy Rotation", matrix)
    if skew > 1e-14:
        left, _, right = np.linalg.svd(matrix)
        return left @ right
    return matrix


def place_text(point: np.ndarray) -> str:
    return "(" + ", ".join(f"{coordinate + 0.0:.9g}" for coordinate in point) + ")"
