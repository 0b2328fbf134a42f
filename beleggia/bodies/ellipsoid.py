"""Ellipsoids and spheres."""

from typing import Self

import numpy as np

from ..geometry.ellipsoid_shape import EllipsoidShape, depolarization
from ..geometry.frame import Frame
from ..tools import arguments
from ..tools.arrays import frozen
from .curved_body import CurvedBody, frame_for


class Ellipsoid(CurvedBody):
    """An ellipsoid, centred on the origin.

    Parameters
    ----------
    a, b, c : float
        The semi-axes along x, y and z.

    Examples
    --------
    >>> bg.magnetometric(bg.Ellipsoid(1, 1, 2)).factors.round(4).tolist()
    [0.1736, 0.4132, 0.4132]
    """

    kind, has_uniform_field = "ellipsoid", True

    def __init__(self, a: float, b: float, c: float) -> None:
        half = np.array([arguments.positive(name, axis) for name, axis in zip("abc", (a, b, c), strict=True)])
        frame = frame_for(half)
        self._hold(frame, EllipsoidShape(frozen(half / frame.unit)), np.eye(3))

    @property
    def semi_axes(self) -> np.ndarray:
        """Along its own three axes."""
        return self.half * self.frame.unit

    def __repr__(self) -> str:
        return f"<Ellipsoid: semi-axes {arguments.place_text(self.semi_axes)}{self._placement()}>"

    def _moved(self, frame: Frame, matrix: np.ndarray | None) -> Self:
        shape, orientation = self.shape, self.orientation if matrix is None else matrix @ self.orientation
        if np.abs(orientation.T @ orientation - np.eye(3)).max() > 1e-13:
            orientation, half, _ = np.linalg.svd(orientation * self.half)
            orientation[:, 2] *= np.sign(np.linalg.det(orientation))
            shape = EllipsoidShape(frozen(half))
        return type(self).__new__(type(self))._hold(frame, shape, orientation)

    @classmethod
    def from_state(cls, frame: Frame, state: dict[str, np.ndarray]) -> Self:
        shape = EllipsoidShape(frozen(arguments.one_or_three("half", state["half"])))
        return cls.__new__(cls)._hold(frame, shape, arguments.rotation("orientation", state["orientation"]))

    @property
    def known_mean(self) -> np.ndarray:
        """Osborn, Phys. Rev. 67, 351, 1945."""
        return self.orientation * (self.half.prod() * depolarization(self.half**2)) @ self.orientation.T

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
