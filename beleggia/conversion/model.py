"""A model, and the choice among its regions."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from math import prod
from typing import Any, NamedTuple

import numpy as np

from ..bodies.body import Body
from ..bodies.polyhedron import Polyhedron
from ..geometry.inspection import MeshOrigin
from ..tools import arguments
from ..tools.arrays import equal_runs
from ..tools.errors import InputError, RepairWarning, warn

# Builds a body. It can be pickled, and holds only that body's share of the model.
Recipe = Callable[[], Polyhedron]
Regions = dict[str, np.ndarray]

ONLY_NAME = "1"
MOST_LISTED = 30


class Separately(NamedTuple):
    names: list[str]
    recipes: Iterator[Callable[[], Body]]


class Model(ABC):
    """`notes` tell what the reader left out or had to decide."""

    advice = ""

    def __init__(self) -> None:
        self.notes: list[str] = []

    @property
    @abstractmethod
    def names(self) -> list[str]:
        """The regions, in the file's order."""

    @abstractmethod
    def volumes(self, source: MeshOrigin) -> Iterable[float]:
        """Of each region, before scaling."""

    @abstractmethod
    def union(self, names: list[str], source: MeshOrigin) -> Recipe:
        """The body of these regions, before scaling."""

    def separately(self, names: list[str], source: MeshOrigin) -> Iterator[Recipe]:
        return (self.union([name], source) for name in names)

    def above(self, threshold: float) -> "Model":
        raise InputError("threshold must be left out: it applies to images, and this is a mesh")

    def remarks(self, source: MeshOrigin) -> list[str]:
        return self.notes

    def body(self, region: Any, source: MeshOrigin) -> Polyhedron:
        """The chosen regions as one body; with none chosen all of them, and a warning if they are several."""
        names = self._chosen(region, source)
        several = region is None and len(names) > 1
        try:
            body = _scaled(self.union(names, source), source)
        except InputError as error:
            choice = f". --region (region=) chooses among its regions: {listed(names)}"
            raise InputError(f"{error}{choice * several}") from None
        if several:
            volumes = (volume * prod(source.scale) for volume in self.volumes(source))
            each = listed([f"{name} ({volume:.6g})" for name, volume in zip(names, volumes, strict=True)])
            message = f"{source.name} has {len(names):,} regions, and the body is their union: {each}, by volume"
            warn(f"{message}. Choose with --region (region=){self.advice}", RepairWarning, 3)
        return body

    def regions(self, region: Any, source: MeshOrigin) -> Separately:
        names = self._chosen(region, source)
        return Separately(names, (partial(_scaled, recipe, source) for recipe in self.separately(names, source)))

    def _chosen(self, region: Any, source: MeshOrigin) -> list[str]:
        names = self.names
        for remark in self.remarks(source):
            warn(f"{source.name}: {remark}", RepairWarning, 4)
        if region is None:
            return names
        asked = [region] if isinstance(region, str) or not isinstance(region, Iterable) else list(region)
        known = set(names)
        for name in asked or [asked]:
            if not isinstance(name, str | int | np.integer) or str(name) not in known:
                raise arguments.refusal("region", f"one or more of {listed(names)}", name)
        return list(dict.fromkeys(map(str, asked)))


def _scaled(recipe: Recipe, source: MeshOrigin) -> Polyhedron:
    return recipe().scaled(source.scale)


def listed(texts: list[str], between: str = ", ") -> str:
    rest = len(texts) - MOST_LISTED
    return between.join(texts[:MOST_LISTED]) + f" and {rest:,} more" * (rest > 0)


def label_text(value: float) -> str:
    return str(int(value)) if float(value).is_integer() and abs(value) < 1e16 else repr(float(value))


def members(labels: np.ndarray) -> dict[Any, np.ndarray]:
    """For each label, in ascending order, the indices that have it."""
    values, label = np.unique(labels, return_inverse=True)
    order = np.argsort(label, kind="stable")
    return {value: order[run] for value, run in zip(values.tolist(), equal_runs(label[order]), strict=True)}


def labelled(labels: np.ndarray) -> Regions:
    return {label_text(value): indices for value, indices in members(labels).items()}


def distinct(names: Iterable[str]) -> list[str]:
    """A name for each of a file's parts: its number if it has none, and "name (2)" for a second of one name."""
    taken: dict[str, None] = {}
    copies: dict[str, int] = {}
    for number, given in enumerate(names, 1):
        name = plain = given or str(number)
        while name in taken:
            copies[plain] = copies.get(plain, 1) + 1
            name = f"{plain} ({copies[plain]})"
        taken[name] = None
    return list(taken)
