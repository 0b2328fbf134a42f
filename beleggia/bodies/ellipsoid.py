"""Ellipsoids and spheres, the bodies in which a uniform magnetization gives a uniform field."""

from typing import Self

import numpy as np

from ..geometry.ellipsoid_shape import EllipsoidShape, factors_over_abc
from ..geometry.frame import Frame, unit_for
from ..tools import arguments
from ..tools.arrays import frozen
from .curved_body import STRETCH_ROUND_OFF, CurvedBody


class Ellipsoid(CurvedBody):
    """An ellipsoid, centred on the origin.

    Parameters
    ----------
    a, b, c : float
        The semi-axes along x, y and z.

    Examples
    --------
    >>> bg.magnetometric(bg.Ellipsoid(1, 1, 2)).tensor.diagonal().round(4).tolist()
    [0.4132, 0.4132, 0.1736]
    """

    kind = "ellipsoid"
    has_uniform_field = True

    def __init__(self, a: float, b: float, c: float) -> None:
        half = np.array([arguments.positive("a", a), arguments.positive("b", b), arguments.positive("c", c)])
        frame = Frame(np.zeros(3), unit_for(half.max()))
        self._hold(frame, EllipsoidShape(frozen(half / frame.unit)), np.eye(3))

    @property
    def semi_axes(self) -> np.ndarray:
        """The semi-axes along its own three axes, in the unit of length."""
        return self.half * self.frame.unit

    def __repr__(self) -> str:
        return f"<Ellipsoid: semi-axes {arguments.place_text(self.semi_axes)}{self._placement()}>"

    def _moved(self, frame: Frame, matrix: np.ndarray | None) -> Self:
        axes = self.orientation if matrix is None else matrix @ self.orientation
        moved = type(self).__new__(type(self))
        is_rotation = np.abs(axes.T @ axes - np.eye(3)).max() <= STRETCH_ROUND_OFF
        if is_rotation:
            return moved._hold(frame, self.shape, axes)
        # A stretched ellipsoid is another ellipsoid, whose axes are those of the map from the unit ball.
        orientation, half, _ = np.linalg.svd(axes * self.half)
        orientation[:, 2] *= np.sign(np.linalg.det(orientation))
        return moved._hold(frame, EllipsoidShape(frozen(half)), orientation)

    @classmethod
    def from_state(cls, frame: Frame, state: dict[str, np.ndarray]) -> Self:
        shape = EllipsoidShape(frozen(arguments.one_or_three("half", state["half"])))
        return cls.__new__(cls)._hold(frame, shape, arguments.rotation("orientation", state["orientation"]))

    @property
    def known_mean(self) -> np.ndarray:
        """The tensor N within it, from the factors of Osborn (Phys. Rev. 67, 351, 1945)."""
        factors = self.half.prod() * factors_over_abc(self.half**2)
        return self.orientation * factors @ self.orientation.T

    def known_section_mean(self, normal: np.ndarray) -> float:
        return float(normal @ self.known_mean @ normal)


def sphere(radius: float) -> Ellipsoid:
    """A sphere, centred on the origin.

    Parameters
    ----------
    radius : float
        In any unit of length.

    Returns
    -------
    Ellipsoid

    Examples
    --------
    >>> round(bg.sphere(1).volume, 5)
    4.18879
    """
    radius = arguments.positive("radius", radius)
    return Ellipsoid(radius, radius, radius)
