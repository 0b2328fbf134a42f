"""Reading a body, or each of its regions, from a file or from another library's mesh.

A path becomes a `FileContent`, the parser for its suffix makes a `Model` of that, and the model builds the bodies.
"""

import os
from collections.abc import Callable
from contextlib import AbstractContextManager, nullcontext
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

# In bytes. A file is read into memory at once, and parsing it takes several times as much again.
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
    """A file's name and its bytes. A batch sends this to its workers, which then need no shared disk."""

    name: str
    data: bytes

    @classmethod
    def of(cls, path: PathLike) -> "FileContent":
        file = as_path(path)
        with naming(file):
            # A missing file is reported as missing, whatever its suffix.
            if file.exists():
                arguments.choice("the suffix", file.suffix.lower(), PARSERS)
            return cls(str(file), read_bytes(file, LARGEST_FILE))

    def parse(self) -> Model:
        parser = PARSERS[Path(self.name).suffix.lower()]
        return parser(self.data)


@dataclass(frozen=True)
class BodyOptions:
    """The options of `read_body`, checked once, to be applied to any number of inputs.

    An input is a path, a `FileContent`, another library's object or a body.
    """

    scale: Any = 1.0
    region: Any = None
    threshold: float | None = None
    repair: bool = False

    def __post_init__(self) -> None:
        arguments.one_or_three("scale", self.scale)
        if self.threshold is not None:
            arguments.number("threshold", self.threshold)

    def body(self, path_or_object: Any) -> Body:
        """Return the selected regions as one body."""
        content = _loaded(path_or_object)
        with _naming_file(content):
            model = self._model(content)
            if model is None:
                return self._scaled_shape(content)
            return model.body(self.region, self._mesh_origin(content))

    def regions(self, path_or_object: Any) -> RegionRecipes:
        """Return the names of the selected regions, and a recipe for each one's body."""
        content = _loaded(path_or_object)
        with _naming_file(content):
            model = self._model(content)
            if model is None:
                # The body exists already, and `as_body` hands it back. Unlike a lambda, this can be pickled.
                recipe = partial(as_body, self._scaled_shape(content))
                return RegionRecipes([ONLY_NAME], iter([recipe]))
            return model.regions(self.region, self._mesh_origin(content))

    def _model(self, content: Any) -> Model | None:
        """Return the model of a file or a mesh, with the threshold applied. Anything else has none."""
        if isinstance(content, FileContent):
            model: Model | None = content.parse()
        else:
            model = model_of(content, thresholded=self.threshold is not None)
        if model is None or self.threshold is None:
            return model
        return model.above(float(self.threshold))

    def _mesh_origin(self, content: Any) -> MeshOrigin:
        name = content.name if isinstance(content, FileContent) else f"the {type(content).__name__}"
        scale = arguments.one_or_three("scale", self.scale)
        return MeshOrigin(name, tuple(scale.tolist()), bool(self.repair))

    def _scaled_shape(self, shape: Any) -> Body:
        """Scale a body or a Magpylib magnet, which has neither regions nor grey values."""
        body = as_body(shape, "path")
        for option in ("region", "threshold"):
            if getattr(self, option) is not None:
                raise InputError(f"{option} must be left out for {body}, which is neither a file nor a mesh")
        return body.scaled(self.scale)


def _loaded(path_or_object: Any) -> Any:
    """Return the `FileContent` of a path, and anything else as it is."""
    return FileContent.of(path_or_object) if isinstance(path_or_object, str | os.PathLike) else path_or_object


def _naming_file(content: Any) -> AbstractContextManager[None]:
    """Return a context that puts the file's name, if there is one, in front of any complaint."""
    return naming(content.name) if isinstance(content, FileContent) else nullcontext()


def read_body(
    path: PathLike | Any, scale: Any = 1.0, *, region: Any = None, threshold: float | None = None, repair: bool = False
) -> Body:
    """Read the body in a file. It keeps the file's coordinates, and is not centred.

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
    return BodyOptions(scale, region, threshold, repair).body(path)


def read_regions(
    path: PathLike | Any, scale: Any = 1.0, *, threshold: float | None = None, repair: bool = False
) -> dict[str, Body]:
    """Read each region of a file as a body of its own.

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
    regions = BodyOptions(scale, None, threshold, repair).regions(path)
    prefix = f"{path}, " if isinstance(path, str | os.PathLike) else ""
    bodies = {}
    for name, build in zip(regions.names, regions.recipes, strict=True):
        with naming(f"{prefix}region {name}"):
            bodies[name] = build()
    return bodies
