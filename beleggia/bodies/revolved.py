"""Bodies of revolution: the cylinder, the tube, the cone, and whatever a polygon of (r, z) points sweeps out.

Their geometry is in `geometry/revolved_shape.py`. The cylinder has a class of its own, because its factors have closed
forms.
"""

from typing import Any, Self

import numpy as np

from ..geometry.frame import Frame, unit_for
from ..geometry.revolved_profile import checked_profile
from ..geometry.revolved_shape import RevolvedShape
from ..numerics.gaussian_integrals import cylinder_axial, cylinder_middle, cylinder_radial
from ..tools import arguments
from ..tools.arrays import frozen, length
from ..tools.errors import InputError
from .curved_body import STRETCH_ROUND_OFF, CurvedBody

# A unit vector is along a cylinder's axis if its part across the axis is below this, as rounding may leave it.
ALONG_AXIS = 1e-12


class Revolved(CurvedBody):
    """A body of revolution, as `revolve`, `tube` and `cone` return it. Its `profile` must have been checked."""

    kind = "revolved"
    shape: RevolvedShape

    def __init__(self, profile: np.ndarray) -> None:
        middle_z = profile[:, 1].min() / 2 + profile[:, 1].max() / 2
        centred = profile - (0, middle_z)
        frame = Frame(np.array([0, 0, middle_z]), unit_for(np.abs(centred).max()))
        self._hold_profile(frame, centred / frame.unit, np.eye(3))

    def _hold_profile(self, frame: Frame, profile: np.ndarray, orientation: np.ndarray) -> Self:
        return self._hold(frame, RevolvedShape(frozen(profile)), orientation)

    @property
    def local_profile(self) -> np.ndarray:  # type: ignore[override]
        return self.shape.profile

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {len(self.local_profile)} corners, {self._size_text()}{self._placement()}>"

    def _size_text(self) -> str:
        radius, _, half_height = self.half * self.frame.unit
        return f"radius {radius:.9g}, height {2 * half_height:.9g}"

    def _moved(self, frame: Frame, matrix: np.ndarray | None) -> Self:
        axes = self.orientation if matrix is None else matrix @ self.orientation
        # Its own axes must stay perpendicular, and the first two must be stretched alike.
        stretch = length(axes.T)
        allowed_stretch = stretch[[0, 0, 2]]
        # The round-off of a product of two axes goes with the longer one, so two short ones must agree more closely.
        round_off = STRETCH_ROUND_OFF * np.maximum.outer(stretch, stretch)
        if (np.abs(axes.T @ axes - np.diag(allowed_stretch**2)) > round_off).any():
            raise InputError("s must keep the section of this body circular; stretch a many-sided prism instead")

        moved = type(self).__new__(type(self))
        is_unstretched = np.abs(stretch - 1) < STRETCH_ROUND_OFF
        if is_unstretched.all():
            return moved._hold(frame, self.shape, axes)
        radial, _, axial = np.where(is_unstretched, 1, stretch)
        return moved._hold_profile(frame, self.local_profile * (radial, axial), axes / (radial, radial, axial))

    def state(self) -> dict[str, np.ndarray]:
        return {"profile": self.local_profile, "orientation": self.orientation}

    @classmethod
    def from_state(cls, frame: Frame, state: dict[str, np.ndarray]) -> Self:
        orientation = arguments.rotation("orientation", state["orientation"])
        return cls.__new__(cls)._hold_profile(frame, checked_profile(state["profile"]), orientation)


def _rectangle(inner: float, outer: float, height: float) -> np.ndarray:
    """Return the anticlockwise profile of a tube with these radii, centred on z = 0."""
    return np.array([(inner, -height / 2), (outer, -height / 2), (outer, height / 2), (inner, height / 2)])


class Cylinder(Revolved):
    """A circular cylinder along z, centred on the origin.

    Parameters
    ----------
    radius : float
        In any unit of length.
    height : float
        The full length along z.

    Examples
    --------
    >>> bg.magnetometric(bg.Cylinder(1, 2)).tensor.diagonal().round(4).tolist()
    [0.3442, 0.3442, 0.3116]
    """

    kind = "cylinder"

    def __init__(self, radius: float, height: float) -> None:
        super().__init__(_rectangle(0, arguments.positive("radius", radius), arguments.positive("height", height)))

    @property
    def radius(self) -> float:
        """The radius of its circular section."""
        return float(self.half[0] * self.frame.unit)

    @property
    def height(self) -> float:
        """Its length along its own axis."""
        return float(2 * self.half[2] * self.frame.unit)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._size_text()}{self._placement()}>"

    def state(self) -> dict[str, np.ndarray]:
        # A cylinder is stored by its half sides, and not by its profile.
        return CurvedBody.state(self)

    @classmethod
    def from_state(cls, frame: Frame, state: dict[str, np.ndarray]) -> Self:
        radius, _, half_height = arguments.one_or_three("half", state["half"])
        orientation = arguments.rotation("orientation", state["orientation"])
        return cls.__new__(cls)._hold_profile(frame, _rectangle(0, radius, 2 * half_height), orientation)

    @property
    def known_mean(self) -> np.ndarray:
        radius = self.half[0]
        height = 2 * self.half[2]
        radial = cylinder_radial(radius, height)
        axial = cylinder_axial(radius, height)
        return self.orientation * [radial, radial, axial] @ self.orientation.T

    def known_section_mean(self, normal: np.ndarray) -> float | None:
        is_along_axis = np.hypot(*normal @ self.orientation[:, :2]) < ALONG_AXIS
        return float(cylinder_middle(self.half[0], 2 * self.half[2])) if is_along_axis else None


def revolve(profile: Any) -> Revolved:
    """A polygon turned about z, as a true curved body. It stays where it is.

    Parameters
    ----------
    profile : array_like, (n, 2)
        Up to 10,000 points (r, z) with r ≥ 0, in either winding. The polygon must not cross or touch itself.

    Returns
    -------
    Body

    Examples
    --------
    >>> round(bg.revolve([(0, 0), (1, 0), (0, 3)]).volume, 5)
    3.14159
    """
    return Revolved(checked_profile(profile))


def tube(inner_radius: float, outer_radius: float, height: float) -> Revolved:
    """A ring of rectangular section along z, centred on the origin.

    Parameters
    ----------
    inner_radius, outer_radius : float
        In any one unit of length.
    height : float
        The full length along z.

    Returns
    -------
    Body

    Examples
    --------
    >>> print(bg.magnetometric(bg.tube(0.8, 1, 2)).tensor[2, 2].round(7))
    0.1230933
    """
    inner = arguments.number("inner_radius", inner_radius)
    outer = arguments.positive("outer_radius", outer_radius)
    if not 0 <= inner < outer:
        raise arguments.refusal("inner_radius", f"from 0 to below outer_radius, which is {outer:g}", inner_radius)
    return revolve(_rectangle(inner, outer, arguments.positive("height", height)))


def cone(radius: float, height: float, top_radius: float = 0.0) -> Revolved:
    """A cone along z, or its frustum, with its base at z = -height / 2.

    Parameters
    ----------
    radius : float
        The radius of the base.
    height : float
        The full length along z.
    top_radius : float
        The radius of the top, which is 0 for an apex.

    Returns
    -------
    Body

    Examples
    --------
    >>> bg.cone(1, 4).centroid.round(9).tolist()
    [0.0, 0.0, -1.0]
    """
    radius = arguments.positive("radius", radius)
    height = arguments.positive("height", height)
    top = arguments.number("top_radius", top_radius)
    if top < 0:
        raise arguments.refusal("top_radius", "zero or positive", top_radius)
    return revolve([(0, -height / 2), (radius, -height / 2), (top, height / 2), (0, height / 2)])
