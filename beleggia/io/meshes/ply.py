"""Stanford's polygon format, as text or binary of either byte order."""

import re
from dataclasses import dataclass, field

import numpy as np

from ...conversion.surfaces import Surfaces
from ...geometry.polygons import Polygons
from ...tools.errors import InputError
from ..files import decoded
from ..words import count, numbers, require_held

_TYPES = {"char": "i1", "uchar": "u1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4", "float": "f4"}
TYPES = _TYPES | {"double": "f8"} | {np.dtype(code).name: code for code in (*_TYPES.values(), "f8", "i8", "u8")}
BYTE_ORDERS = {"ascii": "", "binary_little_endian": "<", "binary_big_endian": ">"}


@dataclass
class Element:
    name: str
    count: int
    # name -> the type of a list's length (None for a single value), and the type of the values
    properties: dict[str, tuple[str | None, str]] = field(default_factory=dict)


def parse(data: bytes) -> Surfaces:
    if not re.match(rb"ply\r?\n(?:.*\n)*?format +binary", data[:2048]):
        data = decoded(data).lstrip().encode()
    end = re.search(rb"(?im)^[ \t]*end_header[ \t]*\r?\n", data)
    if data[:3].lower() != b"ply" or not end:
        raise InputError("this is not a PLY file: it has no header from ply to end_header")
    byte_order, elements = _header(decoded(data[: end.start()]).lower())
    body = data[end.end() :]
    if not byte_order:
        # Text becomes binary, so that one reader serves both.
        body = numbers(body.decode().split(), "the values").tobytes()
    found, at = {}, 0
    for element in elements:
        found[element.name], at = _read(element, body, at, byte_order)
    if not byte_order and at < len(body):
        raise InputError(f"the file holds {(len(body) - at) // 8:,} more numbers than its header claims")
    try:
        vertices = np.stack([found["vertex"][axis].corners for axis in "xyz"], axis=1)
        lists = {
            name: own["vertex_indices" if "vertex_indices" in own else "vertex_index"]
            for name, own in found.items()
            if name in ("face", "tristrips")
        }
    except (KeyError, ValueError):
        raise InputError("a PLY file must have vertices with x, y and z, and faces with vertex_indices") from None
    faces = (_strips(own) if name == "tristrips" else own for name, own in lists.items())
    return Surfaces(vertices, Polygons.joined(faces))


def _strips(lists: Polygons) -> Polygons:
    """In each list, -1 ends a strip."""
    ended = np.insert(lists.corners, lists.starts + lists.counts, -1)
    return Polygons.regular(
        Polygons(ended[ended != -1], np.diff(np.flatnonzero(ended == -1), prepend=-1) - 1).strips()[0]
    )


def _header(text: str) -> tuple[str, list[Element]]:
    byte_order, elements = "", []
    for line in text.split("\n")[1:]:
        match line.split():
            case ["format", name, _] if name in BYTE_ORDERS:
                byte_order = BYTE_ORDERS[name]
            case ["element", name, number]:
                elements.append(Element(name, count(number, name)))
            case ["property", "list", length, kind, name] if elements and length in TYPES and kind in TYPES:
                elements[-1].properties[name] = TYPES[length], TYPES[kind]
            case ["property", kind, name] if elements and kind in TYPES:
                elements[-1].properties[name] = None, TYPES[kind]
            case ["format" | "element" | "property", *_]:
                raise InputError(f"this line of the PLY header is not understood: {line[:60]!r}")
    return byte_order, elements


def _read(element: Element, body: bytes, at: int, byte_order: str) -> tuple[dict[str, Polygons], int]:
    """Each property as lists (of one, for a single value), and where the element ends."""
    if not element.properties or not element.count:
        return {name: Polygons(np.empty(0), np.empty(0, int)) for name in element.properties}, at
    what = f"of element {element.name}"
    require_held(element.count, (len(body) - at) // len(element.properties), what)
    values: dict[str, list[np.ndarray]] = {name: [] for name in element.properties}
    done, guess = 0, element.count
    while done < element.count:
        # Read the run of records that have the same list lengths as the next one.
        layout = _record(element, body, at, byte_order)
        room = (len(body) - at) // layout.itemsize
        require_held(element.count, element.count if room else done, what)
        records = np.frombuffer(body, layout, min(room, guess, element.count - done), at)
        same = np.ones(len(records), bool)
        for name in (name for name, (length, _) in element.properties.items() if length):
            same &= records[f"{name} length"] == records[f"{name} length"][0]
        run = len(records) if same.all() else int(same.argmin())
        for name in values:
            values[name].append(records[name][:run])
        done, at, guess = done + run, at + run * layout.itemsize, 2 * run + 8
    with np.errstate(invalid="ignore"):
        return {name: _lists(runs) for name, runs in values.items()}, at


def _lists(runs: list[np.ndarray]) -> Polygons:
    counts = np.repeat([run.shape[1] for run in runs], [len(run) for run in runs])
    return Polygons(np.concatenate([run.ravel() for run in runs], dtype=float), counts)


def _record(element: Element, body: bytes, at: int, byte_order: str) -> np.dtype:
    fields: list[tuple] = []
    for name, (length_code, code) in element.properties.items():
        length_type, kind = (np.dtype(byte_order + (c or code) if byte_order else float) for c in (length_code, code))
        length = 1
        if length_code:
            require_held(1, max(len(body) - at, 0) // length_type.itemsize, f"more of element {element.name}")
            stored = np.frombuffer(body, length_type, 1, at)[0]
            at += length_type.itemsize
            if not 0 <= stored <= (len(body) - at) // kind.itemsize:
                raise InputError(f"the file is cut off or damaged: a list of {name} claims {stored} values")
            fields.append((f"{name} length", length_type))
            length = int(stored)
        fields.append((name, kind, (length,)))
        at += length * kind.itemsize
    return np.dtype(fields)
