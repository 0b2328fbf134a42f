"""Draw the README's picture, docs/overview.png: `python docs/pictures.py`. Lengths are in metres and M is in A/m."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from scipy.spatial.transform import Rotation

import beleggia as bg

DPI = 90


def tetrahedron():
    """Give the tensor on a plane through Beleggia and De Graef's body. Its lengths have no unit."""
    return bg.tensor_field(bg.tetrahedron(36), bg.Grid((200, 200, 1), 0.25, (0, 0, 4)))


def halbach_ring():
    """Give the field of twelve cubes whose M turns twice on the way round, which makes it uniform in the bore."""
    cube = bg.Magnets(bg.box(0.012, 0.012, 0.012), (1e6, 0, 0))
    cubes = []
    for angle in 2 * np.pi * np.arange(12) / 12:
        rotation = Rotation.from_rotvec((0, 0, 2 * angle))
        place = 0.035 * np.array([np.cos(angle), np.sin(angle), 0])
        cubes.append(cube.rotated(rotation).translated(place))
    return sum(cubes).field(bg.Grid((200, 200, 1), 0.0005))


def magnet_over_iron():
    """Give the field of a ring magnet 2 mm above a soft plate with χ = 1000."""
    magnet = bg.Magnets(bg.tube(0.003, 0.007, 0.006).translated((0, 0, 0.005)), (0, 0, 1e6))
    plate = bg.box(0.026, 0.026, 0.003).translated((0, 0, -0.0015))
    return bg.induced(plate, 1000, magnet).field(bg.Grid((200, 1, 200), 0.00017, (0, 0, 0.003)))


def vortex_in_a_grain():
    """Give the field above a grain of magnetite, in which M circles around a Gaussian core along x."""
    cell_size = 5e-9
    core_radius = 20e-9
    centres = bg.Grid(32, cell_size).points()
    _, y, z = np.moveaxis(centres, -1, 0)
    m_x = np.exp(-(y**2 + z**2) / core_radius**2)
    circling = np.sqrt(1 - m_x**2) / np.hypot(y, z)
    m = np.stack([m_x, -z * circling, y * circling], axis=-1)
    inside = bg.solid("truncated-octahedron", 55e-9).contains(centres)
    grain = bg.Magnets.from_array(4.8e5 * m * inside[..., None], cell_size)
    return grain.field(bg.Grid((160, 160, 1), 2e-9, (0, 0, 1e-7)))


def overview():
    figure, panels = plt.subplots(2, 2, figsize=(10, 8), layout="constrained")
    bg.plot.section(tetrahedron(), "zz", ax=panels[0, 0])
    bg.plot.section(halbach_ring(), "B", ax=panels[0, 1])
    bg.plot.section(magnet_over_iron(), "B", ax=panels[1, 0])
    bg.plot.stray(vortex_in_a_grain(), ax=panels[1, 1])
    titles = "The tensor of a tetrahedron", "A Halbach ring", "A ring magnet over iron", "Above a grain with a vortex"
    for ax, title in zip(panels.flat, titles, strict=True):
        ax.set_title(title)
    return figure


if __name__ == "__main__":
    overview().savefig(Path(__file__).with_name("overview.png"), dpi=DPI)
