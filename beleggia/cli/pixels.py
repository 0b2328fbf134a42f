"""Place the pixels of the square map that `stray` or `phase` computes. Lengths are in --unit."""

from argparse import Namespace

import numpy as np

from ..grid import Grid
from ..magnets.magnets import Magnets
from ..tools import arguments
from .sample import material_bounds

# With so many pixels along each side, one layer of a map takes 2 GiB.
MOST_PIXELS = 16_384


def map_grid(options: Namespace, magnets: Magnets, default_width: float, z: float) -> Grid:
    """Make the grid, by default about the centroid. Its width is the distance between the outermost pixels' centres."""
    count = arguments.whole_number("--pixels", options.pixels, 2, MOST_PIXELS)
    width = default_width if options.width is None else arguments.positive("--width", options.width)
    x, y = magnets.centroids[0, :2] if options.center is None else arguments.vectors("--center", options.center, 2)
    return Grid((count, count, 1), width / (count - 1), (x, y, z))


def lateral_reach(magnets: Magnets) -> float:
    """Give the farthest that the material extends from the centroid, along x or y."""
    offsets = material_bounds(magnets) - magnets.centroids[0]
    return float(np.abs(offsets[:, :2]).max())


def map_text(grid: Grid, unit: str) -> str:
    centre = arguments.place_text(np.array(grid.center[:2]))
    return f"{grid.shape[0]} × {grid.shape[1]} pixels of {grid.spacing[0]:.6g} {unit}, about {centre}"
