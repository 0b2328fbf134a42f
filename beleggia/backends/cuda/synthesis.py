"""Puts the Fourier method's field together on the GPU; see kernels/synthesis.h.

The near-surface term is computed first, on its tiles only. Then one component at a time is transformed on the box.
Slab by slab it is cropped to the grid, added to the other two parts, and sent to the host.
"""

from collections.abc import Sequence
from math import prod
from typing import Any, NamedTuple

import cupy
import numpy as np

from ...tools.arrays import chunks, weighted_chunks
from ...tools.progress import Advance
from ..layouts import TILE_SIDE
from ..protocol import FieldParts, FineSpectrum, NearSurface
from . import kernels, transforms
from .device import free_unused_memory, upload
from .downloads import Downloads

TILE_POINTS = TILE_SIDE**3
# A face of the near-surface term counts as so many terms at each point of a tile.
TERMS_PER_NEAR_FACE = 8
# An element of a spectrum is cheap and needs no memory of its own, so one launch takes this many times the usual.
SPECTRUM_LAUNCH_FACTOR = 16
# This is the near-surface term's share of the progress bar.
NEAR_SHARE = 0.25
# To `component_mode`, this axis means that there is no factor of k.
NO_AXIS = 3


class _Tiles(NamedTuple):
    """The near-surface term, on the device."""

    values: Any  # (components, tiles × TILE_POINTS), for the tiles that have any face
    slots: Any  # for every tile of the grid, its place among those, or -1


def needed_bytes(
    shape: tuple[int, ...], width: int, box: tuple[int, ...] | None, dtype: np.dtype, on_device: bool
) -> float:
    """Estimate the memory of the result or of its slabs, and that of one component's transform."""
    plane = prod(shape[1:])
    slab = min(max(kernels.LAUNCH_POINTS // plane, 1), shape[0]) * plane
    # On the way to the host, two slabs are being copied while a third is filled.
    numbers = width * float(prod(shape)) + slab if on_device else 3.0 * slab
    if box is None:
        return dtype.itemsize * numbers
    spectrum = 2.0 * box[0] * box[1] * (box[2] // 2 + 1)
    # A box of one plane of z takes a complex transform.
    itemsize_of_transform = 2 * dtype.itemsize if box[2] == 1 else dtype.itemsize
    return dtype.itemsize * (numbers + spectrum + prod(box)) + transforms.work_area(box, itemsize_of_transform)


def synthesize(parts: FieldParts, on_device: bool, advance: Advance) -> Any:
    """Return the sum of the parts, (components, nx, ny, nz)."""
    free_unused_memory()
    nx, ny, nz = parts.shape
    width = len(parts.powers)
    tiles = _near_surface_tiles(parts)
    advance(NEAR_SHARE)
    components = (cupy.zeros if on_device else np.empty)((width, nx, ny, nz), parts.dtype)
    inverse = _InverseTransform(parts.fine, parts.dtype) if parts.fine else None
    with Downloads() as downloads:
        for component, powers in enumerate(parts.powers):
            box = inverse(powers, has_mean=component < 3) if inverse else None
            for slab in chunks(nx, kernels.LAUNCH_POINTS // (ny * nz)):
                destination = components[component, slab]
                out = destination if on_device else cupy.zeros(destination.shape, parts.dtype)
                if parts.coarse:
                    parts.coarse(component, slab, out)
                if parts.fine:
                    kernels.launch(
                        "Assemble",
                        out.size,
                        box=box,
                        by=parts.fine.box[1],
                        bz=parts.fine.box[2],
                        near_values=tiles.values[component],
                        slots=tiles.slots,
                        ny=ny,
                        nz=nz,
                        start=slab.start * ny * nz,
                        out=out,
                    )
                if not on_device:
                    downloads.start(out, destination)
                # Each array is dropped before the next is made, so that the pool can use its memory again.
                del out
            del box
            advance((1 - NEAR_SHARE) / width)
    transforms.forget_plans()
    return components


def _near_surface_tiles(parts: FieldParts) -> _Tiles:
    near = parts.near
    width = len(parts.powers)
    slots = np.full([-(-points // TILE_SIDE) for points in parts.shape], -1, np.int32)
    if not near:
        return _Tiles(cupy.empty((width, 1), parts.dtype), upload(slots))
    slots[tuple(near.corners.T // TILE_SIDE)] = np.arange(len(near.corners))
    tiles = _Tiles(cupy.empty((width, len(near.corners) * TILE_POINTS), parts.dtype), upload(slots))
    _fill_near_surface(near, tiles.values)
    free_unused_memory()
    return tiles


def _fill_near_surface(near: NearSurface, out: Any) -> None:
    """Compute the term into `out`, (components, tiles × TILE_POINTS), in launches of some tiles each."""
    channels = 3 if len(out) == 6 else 1
    constants = {
        "numbers": near.table.numbers.astype(out.dtype, copy=False),
        "wide": near.table.numbers,
        "terms": upload(near.terms.astype(out.dtype)),
        "term_count": len(near.terms),
        "spacing": upload(near.grid.numbers),
        "corners": upload(near.corners),
        "bounds": upload(near.bounds),
        "rows": upload(near.rows),
        "stride": out.shape[1],
    }
    faces_per_launch = kernels.LAUNCH_TERMS[out.dtype.itemsize] // (TERMS_PER_NEAR_FACE * TILE_POINTS)
    for tiles in weighted_chunks(np.diff(near.bounds), faces_per_launch):
        threads = (tiles.stop - tiles.start) * TILE_POINTS
        kernels.launch(f"NearSurface<{channels}>", threads, **constants, start=tiles.start * TILE_POINTS, out=out)


class _InverseTransform:
    """Gives one component after another on the whole box, and uses one array for all their spectra."""

    def __init__(self, fine: FineSpectrum, dtype: np.dtype) -> None:
        self.fine = fine
        self.phases = cupy.asarray(np.concatenate(fine.phases).astype(fine.spectrum.dtype))
        self.step = cupy.asarray(fine.modes.step.astype(dtype))
        bx, by, bz = fine.box
        self.spectrum = cupy.empty((bx, by, bz // 2 + 1), fine.spectrum.dtype)

    def __call__(self, powers: Sequence[int], has_mean: bool) -> Any:
        """Return the inverse FFT of the spectrum times these powers of k_x, k_y and k_z."""
        fine = self.fine
        x_modes, y_modes, z_modes = fine.modes.shape
        bx, by, bz = fine.box
        axes_of_k = np.repeat(range(3), powers).tolist()
        for part in chunks(self.spectrum.size, SPECTRUM_LAUNCH_FACTOR * kernels.LAUNCH_POINTS):
            kernels.launch(
                "ComponentSpectrum",
                part.stop - part.start,
                band=fine.spectrum,
                phases=self.phases,
                step=self.step,
                mx=x_modes // 2,
                my=y_modes // 2,
                mz=z_modes - 1,
                bx=bx,
                by=by,
                bz=bz,
                a=axes_of_k[0],
                b=axes_of_k[1] if len(axes_of_k) > 1 else NO_AXIS,
                mean=self.step.dtype.type(fine.mean if has_mean else 0),
                start=part.start,
                out=self.spectrum,
            )
        return transforms.real_inverse(self.spectrum, fine.box)
