"""Bodies and their regions from files."""

import os
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from ..bodies.body import Body
from ..conversion.adapters import as_body, model_of
from ..conversion.model import ONLY_NAME, Model, RegionRecipes
from ..geometry.inspection import MeshOrigin
from ..io.files import PathLike, as_path, naming, read_bytes
from ..io.images import stacks
from ..io.meshes import gmsh, obj, off, patran, ply, stl, tecplot, vtk_legacy, vtk_xml
from ..tools import arguments
from ..tools.errors import InputError

LARGEST_FILE = 2**31

PARSERS: dict[str, Callable[[bytes], Model]] = {
    ".stl": stl.parse,
    ".obj": obj.parse,
    ".tab": obj.parse_plates,
    ".ply": ply.parse,
    ".off": off.parse,
    ".vtk": vtk_legacy.parse,
    **dict.fromkeys((".vtu", ".vtp", ".vts", ".vti", ".vtr"), vtk_xml.parse),
    ".msh": gmsh.parse,
    **dict.fromkeys((".tec", ".dat"), tecplot.parse),
    **dict.fromkeys((".pat", ".neu"), patran.parse),
    ".npy": stacks.parse_npy,
    **dict.fromkeys((".tif", ".tiff"), stacks.parse_tiff),
    **dict.fromkeys((".ovf", ".omf"), stacks.parse_ovf),
}


@dataclass(frozen=True)
class FileContent:
    """A file as it travels to a worker that has no shared disk."""

    name: str
    data: bytes

    @classmethod
    def of(cls, path: PathLike) -> "FileContent":
        with naming(file := as_path(path)):
            if file.exists():
                arguments.choice("the suffix", file.suffix.lower(), PARSERS)
            return cls(str(file), read_bytes(file, LARGEST_FILE))


@dataclass(frozen=True)
class Reading:
    """How to take a body from a path, a `FileContent`, another library's object or a body."""

    scale: Any = 1.0
    region: Any = None
    threshold: float | None = None
    repair: bool = False

    def __post_init__(self) -> None:
        arguments.one_or_three("scale", self.scale)
        if self.threshold is not None:
            arguments.number("threshold", self.threshold)

    def body(self, given: Any) -> Body:
        model, source, is_file = self._opened(given)
        with naming(source.name) if is_file else nullcontext():
            return model.body(self.region, source) if model else self._plain(given)

    def regions(self, given: Any) -> RegionRecipes:
        model, source, is_file = self._opened(given)
        with naming(source.name) if is_file else nullcontext():
            return (
                model.regions(self.region, source)
                if model
                else RegionRecipes([ONLY_NAME], iter([partial(as_body, self._plain(given))]))
            )

    def _plain(self, given: Any) -> Body:
        body = as_body(given, "path")
        for name in ("region", "threshold"):
            if getattr(self, name) is not None:
                raise InputError(f"{name} must be left out for {body}, which is neither a file nor a mesh")
        return body.scaled(self.scale)

    def _opened(self, given: Any) -> tuple[Model | None, MeshOrigin, bool]:
        file = FileContent.of(given) if isinstance(given, str | os.PathLike) else given
        is_file = isinstance(file, FileContent)
        name = file.name if is_file else f"the {type(given).__name__}"
        with naming(name) if is_file else nullcontext():
            model = (
                PARSERS[Path(name).suffix.lower()](file.data)
                if is_file
                else model_of(given, self.threshold is not None)
            )
            if model and self.threshold is not None:
                model = model.above(float(self.threshold))
        return (
            model,
            MeshOrigin(name, tuple(arguments.one_or_three("scale", self.scale).tolist()), bool(self.repair)),
            is_file,
        )


def read_body(
    path: PathLike | Any, scale: Any = 1.0, *, region: Any = None, threshold: float | None = None, repair: bool = False
) -> Body:
    """The body in a file, where it is.

    Parameters
    ----------
    path : str or path
        A mesh or an image, whose suffix gives the format; or a trimesh or PyVista object.
    scale : float or three floats
        Multiplies the file's lengths.
    region : str or list of str, optional
        With several regions and none chosen, the body is their union, with a `RepairWarning`.
    threshold : float, optional
        For an image, the body is where the values are above it.
    repair : bool
        Also unite parts that overlap, cap small holes and split bent polygons.

    Returns
    -------
    Polyhedron

    Examples
    --------
    >>> np.save("grains.npy", [[[1, 1], [0, 0], [2, 0]]])
    >>> bg.read_body("grains.npy", scale=2, region="1").volume
    16.0
    """
    return Reading(scale, region, threshold, repair).body(path)


def read_regions(
    path: PathLike | Any, scale: Any = 1.0, *, threshold: float | None = None, repair: bool = False
) -> dict[str, Body]:
    """Each region of a file as a body.

    Parameters
    ----------
    path : str or path
        A mesh or an image, whose suffix gives the format; or a trimesh or PyVista object.
    scale : float or three floats
        Multiplies the file's lengths.
    threshold : float, optional
        For an image, the body is where the values are above it.
    repair : bool
        Also unite parts that overlap, cap small holes and split bent polygons.

    Returns
    -------
    dict of str to Polyhedron
        In the file's order.

    Examples
    --------
    >>> np.save("grains.npy", [[[1, 1], [0, 0], [2, 0]]])
    >>> {name: body.volume for name, body in bg.read_regions("grains.npy").items()}
    {'1': 2.0, '2': 1.0}
    """
    bodies = {}
    for name, build in zip(*Reading(scale, None, threshold, repair).regions(path), strict=True):
        with naming(f"{path}, region {name}" if isinstance(path, str | os.PathLike) else f"region {name}"):
            bodies[name] = build()
    return bodies
