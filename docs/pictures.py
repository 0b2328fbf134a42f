"""Draws the README's picture: `python docs/pictures.py`."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy.spatial.transform import Rotation

import beleggia as bg

DPI = 90


def halbach_ring():
    cube, angles = bg.Magnets(bg.box(0.012, 0.012, 0.012), (1e6, 0, 0)), 2 * np.pi * np.arange(12) / 12
    places = 0.035 * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    turns = (Rotation.from_rotvec((0, 0, 2 * angle)) for angle in angles)
    ring = sum(cube.rotated(turn).translated(place) for turn, place in zip(turns, places, strict=True))
    return ring.field(bg.Grid((200, 200, 1), 0.0005))


def magnet_over_iron():
    magnet = bg.Magnets(bg.tube(0.003, 0.007, 0.006).translated((0, 0, 0.005)), (0, 0, 1e6))
    plate = bg.box(0.026, 0.026, 0.003).translated((0, 0, -0.0015))
    return bg.induced(plate, 1000, magnet).field(bg.Grid((200, 1, 200), 0.00017, (0, 0, 0.003)))


def vortex_in_a_grain():
    cells = bg.Grid(32, 5e-9)
    _, y, z = np.moveaxis(cells.points(), -1, 0)
    core, inside = np.exp(-(y**2 + z**2) / 20e-9**2), bg.solid("truncated-octahedron", 55e-9).contains(cells.points())
    swirl = np.sqrt(1 - core**2) / np.hypot(y, z)
    grain = bg.Magnets.from_array(4.8e5 * np.stack([core, -z * swirl, y * swirl], axis=-1) * inside[..., None], 5e-9)
    return grain.field(bg.Grid((160, 160, 1), 2e-9, (0, 0, 1e-7)))


def overview():
    figure, ((first, second), (third, fourth)) = plt.subplots(2, 2, figsize=(10, 8), layout="constrained")
    bg.plot.section(bg.tensor_field(bg.tetrahedron(36), bg.Grid((200, 200, 1), 0.25, (0, 0, 4))), "zz", ax=first)
    bg.plot.section(halbach_ring(), "B", ax=second)
    bg.plot.section(magnet_over_iron(), "B", ax=third)
    bg.plot.stray(vortex_in_a_grain(), ax=fourth)
    titles = "The tensor of a tetrahedron", "A Halbach ring", "A ring magnet over iron", "Above a grain with a vortex"
    for ax, title in zip((first, second, third, fourth), titles, strict=True):
        ax.set_title(title)
    return figure


if __name__ == "__main__":
    overview().savefig(Path(__file__).with_name("overview.png"), dpi=DPI)
