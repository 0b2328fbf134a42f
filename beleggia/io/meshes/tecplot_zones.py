"""The zones of a Tecplot text file. A zone's numbers are read only when they are asked for."""

import re
from functools import cached_property
from math import prod

import numpy as np

from ...conversion.elements import lattice_cells
from ...tools.errors import InputError
from ...tools.memory import require_memory
from ..files import decoded
from ..words import count, from_one, numbers, whole

QUOTED = r'"(?:[^"\\\n]|\\.)*"'
RECORD = r"(?im)^[ \t,]*(ZONE|TEXT|GEOMETRY|CUSTOMLABELS|DATASETAUXDATA|VARAUXDATA)\b(?![ \t]*=)"
SETTING = rf"(AUXDATA\s+)?([\w.]+)\s*=\s*({QUOTED}|\([^)]*\)|[^\s,]+)"
# An element's dimension and corners.
SHAPES = {"LINESEG": (1, 2), "TRIANGLE": (2, 3), "QUADRILATERAL": (2, 4), "TETRAHEDRON": (3, 4), "BRICK": (3, 8)}


def read_zones(data: bytes) -> list["Zone"]:
    text = re.sub(r"(?m)^[ \t]*#.*", "", decoded(data))
    if text.startswith("!TDV") or data.startswith(b"#!TDV"):
        raise InputError("a Tecplot file must be text; this one is binary")
    # The first zone may start on the line of the variables.
    masked = re.sub(QUOTED, lambda found: "_" * len(found[0]), text[:65536])
    if first := re.search(r"(?i)\bZONE\b(?![ \t]*,?[ \t]*\n\s*ZONE\b)", masked):
        text = f"{text[: first.start()]}\n{text[first.start() :]}"
    preamble, *records = re.split(RECORD, text)
    listed = re.search(r"(?is)\bVARIABLES\s*=(.*?)(?:\b\w+\s*=|\Z)", masked[: len(preamble)])
    bodies = [body for keyword, body in zip(records[::2], records[1::2], strict=True) if keyword.upper() == "ZONE"]
    if not listed or not bodies:
        raise InputError("this is not a Tecplot text file: it has no VARIABLES and ZONE followed by numbers")
    names = [
        name.strip("\"'").strip() for name in re.findall(rf"{QUOTED}|'[^']*'|[^\s,]+", preamble[slice(*listed.span(1))])
    ]
    zones: list[Zone] = []
    for body in bodies:
        zones.append(Zone(body, names, zones))
    return zones


class Zone:
    def __init__(self, text: str, variables: list[str], earlier: list["Zone"]) -> None:
        self.variables, self.number = variables, len(earlier) + 1
        self.settings, at = {}, 0
        while found := re.compile(rf"(?i)[\s,]*{SETTING}").match(text, at):
            if not found[1]:
                self.settings[found[2].upper()] = found[3]
            at = found.end()
        self._text = text[at:]
        self.title = self.settings.get("T", "").strip('"').strip()
        layout = self._setting("F", "DATAPACKING", "FEBLOCK" if self._setting("N", "NODES") else "")
        self.by_point = "POINT" in layout or (not layout and "ZONETYPE" not in self.settings)
        kind = self._setting("ET", "ZONETYPE", "QUADRILATERAL" if self._setting("N", "NODES") else "ORDERED")
        self.grid = None
        if kind == "ORDERED":
            self.grid = tuple(count(self.settings.get(axis, "1"), "points") for axis in "IJK")
            self.nodes, self.cells = prod(self.grid), prod(max(n - 1, 1) for n in self.grid)
            self.dimension = sum(n > 1 for n in self.grid)
        elif kind.removeprefix("FE") in SHAPES:
            self.nodes = count(self._setting("N", "NODES", self._setting("I")), "nodes")
            self.cells = count(self._setting("E", "ELEMENTS", self._setting("J")), "elements")
            self.dimension, self.corners = SHAPES[kind.removeprefix("FE")]
        else:
            raise InputError(f"Tecplot zones of type {kind[:40]} are not read: save tetrahedra, bricks or faces")
        self.on_cells = {
            index
            for listed in re.findall(r"\[([^]]*)\]\s*=\s*CELLCENTERED", self._setting("VARLOCATION"))
            for index in self._indices(listed)
        }
        if "[" not in self._setting("VARLOCATION"):
            self.on_cells = {
                i for i, word in enumerate(re.findall(r"\w+", self._setting("VARLOCATION"))) if word == "CELLCENTERED"
            }
        self.passive = set(self._indices(self._setting("PASSIVEVARLIST")))
        # The zone that holds each shared variable, and under "cells" the shared connectivity.
        self.holders: dict[int | str, Zone] = {}
        shares = re.findall(r"\[([^]]*)\]\s*(?:=\s*(\d+))?", self._setting("VARSHARELIST"))
        for listed, source in [*shares, (self._setting("D"), "")]:
            self._share(self._indices(listed), source, earlier)
        if (source := self._setting("CONNECTIVITYSHAREZONE")) or "FECONNECT" in self._setting("D"):
            self._share(["cells"], source, earlier)

    def _setting(self, name: str, other: str = "", default: str = "") -> str:
        return self.settings.get(name, self.settings.get(other, default)).upper()

    def _indices(self, listed: str) -> list[int]:
        """From ranges such as 4,6-7."""
        ranges = re.findall(r"(\d{1,9})(?: *- *(\d{1,9}))?", listed)
        return [
            index
            for first, last in ranges
            for index in range(len(self.variables))[max(int(first) - 1, 0) : int(last or first)]
        ]

    def _share(self, keys: list[int] | list[str], source: str, earlier: list["Zone"]) -> None:
        for key in keys:
            if not 1 <= (number := count(source, "zones") if source else len(earlier)) <= len(earlier):
                raise InputError(f"zone {self.number} shares data with zone {number}, which does not come before it")
            self.holders[key] = earlier[number - 1].holder(key)

    def holder(self, key: int | str) -> "Zone":
        return self.holders.get(key, self)

    @cached_property
    def _arrays(self) -> dict[int | str, np.ndarray]:
        own = [index for index in range(len(self.variables)) if index not in self.holders and index not in self.passive]
        sizes = [self.cells if index in self.on_cells else self.nodes for index in own]
        links = 0 if self.grid or "cells" in self.holders else self.cells * self.corners
        neighbours = self._setting("FACENEIGHBORCONNECTIONS") not in ("", "0")
        values = self._numbers(sum(sizes) + links, neighbours)
        if self.by_point and self.on_cells & set(own):
            raise InputError(f"zone {self.number} has values on cells, and so must be written in blocks, not by point")
        if self.by_point:
            columns = list(values[: sum(sizes)].reshape(self.nodes, len(own)).T)
        else:
            columns = np.split(values, np.cumsum(sizes, dtype=int))[:-1]
        return {**dict(zip(own, columns, strict=True)), "cells": values[sum(sizes) :][:links]}

    def _numbers(self, claimed: int, more_may_follow: bool) -> np.ndarray:
        words = self._text.replace(",", " ").split()
        held, repeats = len(words), []
        if "*" in self._text:
            # 4*0 stands for four zeros.
            repeats = [count(word.partition("*")[0], "repeats") if "*" in word else 1 for word in words]
            words, held = [word.rpartition("*")[2] for word in words], sum(repeats)
        if held < claimed or (held > claimed and not more_may_follow):
            cause = "cut off" if held < claimed else "damaged"
            raise InputError(f"the file is {cause}: zone {self.number} claims {claimed:,} numbers, and holds {held:,}")
        if repeats:
            if held > 1000 * len(self._text):
                raise InputError(f"zone {self.number} claims {held:,} numbers, nearly all of them repeats")
            require_memory(8.0 * held, f"zone {self.number}")
        values = numbers(words, "the values")
        return np.repeat(values, repeats) if repeats else values

    def is_on_cells(self, index: int) -> bool:
        return index in self.holder(index).on_cells

    def is_passive(self, index: int) -> bool:
        return index in self.holder(index).passive

    def values(self, index: int) -> np.ndarray:
        holder, size = self.holder(index), self.cells if self.is_on_cells(index) else self.nodes
        if index in holder.passive:
            return np.broadcast_to(0.0, min(size, 2**40))
        if len(values := holder._arrays[index]) != size:
            raise InputError(f"zone {self.number} shares a variable with zone {holder.number}, which has another size")
        return values

    def connectivity(self) -> np.ndarray:
        """The indices of each element's nodes, (cells, corners)."""
        if self.grid:
            return lattice_cells(self.grid)
        if len(listed := self.holder("cells")._arrays["cells"]) != self.cells * self.corners:
            raise InputError(f"zone {self.number} shares its elements with a zone that has others")
        return from_one(whole(listed, "the elements' nodes"), self.nodes, "the elements' nodes").reshape(
            -1, self.corners
        )
