"""Bodies whose transform and field have closed forms of their own."""

from abc import abstractmethod
from typing import Self

import numpy as np

from .. import arguments
from ..arrays import as_matrices, frozen, upper_triangle
from ..errors import InputError
from .base import Body
from .frame import Frame, OrientedBox

FLATTEST = 1e-10


class CurvedBody(Body):
    """Centred on its frame's origin. Methods named `_own_` work along the body's own axes, in local units."""

    orientation: np.ndarray  # the body's own axes, as columns
    half: np.ndarray  # half its extent along each

    def _place(self, half: np.ndarray) -> None:
        unit = 2.0 ** np.floor(np.log2(half.max()))
        self._hold(Frame(np.zeros(3), unit), half / unit, np.eye(3))

    def _hold(self, frame: Frame, half: np.ndarray, orientation: np.ndarray) -> Self:
        if half.min() < FLATTEST * half.max():
            raise InputError(f"a body must have a volume: this one is thinner than {FLATTEST:g} of its size")
        self.__dict__.update(frame=frame, half=frozen(half.copy()), orientation=frozen(orientation.copy()))
        return self

    def state(self) -> dict[str, np.ndarray]:
        return {"half": self.half, "orientation": self.orientation}

    @classmethod
    def from_state(cls, frame: Frame, state: dict[str, np.ndarray]) -> Self:
        half, orientation = arguments.one_or_three("half", state["half"]), state["orientation"]
        return cls.__new__(cls)._hold(frame, half, arguments.rotation("orientation", orientation))

    def _placement(self) -> str:
        turned = "" if np.array_equal(self.orientation, np.eye(3)) else ", turned"
        return turned + (f", at {arguments.place_text(self.frame.origin)}" if self.frame.origin.any() else "")

    @property
    def local_centroid(self) -> np.ndarray:
        return np.zeros(3)

    @property
    def local_box(self) -> OrientedBox:
        return OrientedBox(np.zeros(3), self.orientation.T, self.half)

    def local_locate(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        own = points @ self.orientation
        return self._own_height(own) < 0, self._is_on_surface(own)

    def local_height(self, points: np.ndarray) -> np.ndarray:
        """Negative inside; no larger in magnitude than the distance from the surface."""
        return self._own_height(points @ self.orientation)

    def local_amplitude(self, k: np.ndarray) -> np.ndarray:
        return self._own_amplitude(k @ self.orientation)

    def local_tensor(self, points: np.ndarray) -> np.ndarray:
        """N at points (n, 3), as (6, n)."""
        own = self._own_tensor(points @ self.orientation)
        if np.array_equal(self.orientation, np.eye(3)):
            return own
        turn = upper_triangle(self.orientation @ as_matrices(np.eye(6)) @ self.orientation.T)
        return turn @ own

    def local_attraction(self, points: np.ndarray) -> np.ndarray:
        """The vector g with grad g = N, as (3, n)."""
        return self.orientation @ self._own_attraction(points @ self.orientation)

    @property
    def mean_tensor(self) -> np.ndarray:
        return self.orientation * self._own_factors() @ self.orientation.T

    @abstractmethod
    def _is_on_surface(self, points: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def _own_height(self, points: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def _own_amplitude(self, k: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def _own_tensor(self, points: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def _own_attraction(self, points: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def _own_factors(self) -> np.ndarray: ...
