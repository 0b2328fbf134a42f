"""A model is the content of a file, divided into named regions, from which bodies are made.

A region is a solid part, such as a grain or the air round a magnet. Each subclass of `Model` knows how to find the
surface of its regions. The base class does what they share: it checks the user's choice of regions, applies the scale
and gives the warnings.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace
from functools import partial
from math import prod
from typing import Any, NamedTuple

import numpy as np

from ..bodies.body import Body
from ..bodies.polyhedron import Polyhedron
from ..geometry.inspection import MeshOrigin
from ..tools import arguments
from ..tools.errors import InputError, RepairWarning, warn
from .region_names import listed

# A recipe builds one body when it is called, which leaves the slow checks of its surface to whoever calls it.
# It can be pickled and holds only that body's share of the model, so a batch can send it to a worker.
Recipe = Callable[[], Polyhedron]

# This names the one region of a file that has no labels.
ONLY_NAME = "1"


class RegionRecipes(NamedTuple):
    """The names of regions and, in the same order, a function that builds each one's scaled body."""

    names: list[str]
    recipes: Iterator[Callable[[], Body]]


class Model(ABC):
    """The regions of one file or object.

    A parser appends to `notes` what it left out or had to decide. Each note becomes a `RepairWarning` when a body is
    asked for. The methods' `mesh_origin` holds the file's name for messages, and the user's `scale` and `repair`.
    A subclass sets its `wound` once it knows that the faces are wound outward, so that cavities need not be guessed.
    """

    # A subclass may add a sentence to the warning that the body is a union of several regions.
    advice = ""

    def __init__(self) -> None:
        self.notes: list[str] = []

    @property
    @abstractmethod
    def names(self) -> list[str]:
        """The regions' names, in the file's order."""

    @abstractmethod
    def union(self, names: list[str], mesh_origin: MeshOrigin) -> Recipe:
        """Return the recipe for these regions as one body, before scaling."""

    @abstractmethod
    def volumes(self) -> Iterable[float]:
        """Return each region's volume before scaling. This is called only after the `union` of all regions."""

    def separately(self, names: list[str], mesh_origin: MeshOrigin) -> Iterator[Recipe]:
        """Return a recipe for each of these regions, before scaling."""
        return (self.union([name], mesh_origin) for name in names)

    def above(self, threshold: float) -> "Model":
        """Return the part where the values exceed a threshold. Only an image has values."""
        raise InputError("threshold must be left out: it applies to images, and this is a mesh")

    def remarks(self, mesh_origin: MeshOrigin) -> list[str]:
        """Return the notes, and any more that depend on the user's options."""
        return self.notes

    def body(self, region: Any, mesh_origin: MeshOrigin) -> Polyhedron:
        """Build one body from the regions that `region` names. None takes all, with a warning if they are several."""
        names = self._select(region, mesh_origin)
        is_unasked_union = region is None and len(names) > 1
        try:
            body = _build_scaled(self.union(names, mesh_origin), mesh_origin)
        except InputError as error:
            hint = f". --region (region=) chooses among its regions: {listed(names)}" if is_unasked_union else ""
            raise InputError(f"{error}{hint}") from None
        if is_unasked_union:
            warn(self._union_message(mesh_origin), RepairWarning)
        return body

    def regions(self, region: Any, mesh_origin: MeshOrigin) -> RegionRecipes:
        """Prepare a body for each region that `region` names. None takes all."""
        names = self._select(region, mesh_origin)
        unscaled = self.separately(names, mesh_origin)
        return RegionRecipes(names, (partial(_build_scaled, recipe, mesh_origin) for recipe in unscaled))

    def _select(self, region: Any, mesh_origin: MeshOrigin) -> list[str]:
        """Warn of the remarks, and return the names that the user's `region` stands for."""
        # Finding the names may add notes, so it comes first.
        names = self.names
        for remark in self.remarks(mesh_origin):
            warn(f"{mesh_origin.name}: {remark}", RepairWarning)
        return names if region is None else _checked_names(region, names)

    def _union_message(self, mesh_origin: MeshOrigin) -> str:
        names = self.names
        volume_scale = prod(mesh_origin.scale)
        entries = [f"{name} ({volume * volume_scale:.6g})" for name, volume in zip(names, self.volumes(), strict=True)]
        return (
            f"{mesh_origin.name} has {len(names):,} regions, and the body is their union: {listed(entries)}, "
            f"by volume. Choose with --region (region=){self.advice}"
        )


def _checked_names(region: Any, names: list[str]) -> list[str]:
    """Return the user's `region`, which is a name, a number or a list of those, as names without repeats."""
    is_single = isinstance(region, str) or not isinstance(region, Iterable)
    requested = [region] if is_single else list(region)
    requirement = f"one or more of {listed(names)}"
    if not requested:
        raise arguments.refusal("region", requirement, requested)
    known = set(names)
    for name in requested:
        if not isinstance(name, str | int | np.integer) or str(name) not in known:
            raise arguments.refusal("region", requirement, name)
    return list(dict.fromkeys(map(str, requested)))


def _build_scaled(recipe: Recipe, mesh_origin: MeshOrigin) -> Polyhedron:
    return recipe().scaled(mesh_origin.scale)


def in_region(mesh_origin: MeshOrigin, name: str) -> MeshOrigin:
    """Return an origin whose messages name one region as well as the file."""
    return replace(mesh_origin, name=f"{mesh_origin.name}, region {name}")
