"""Sample the unit sphere, for the pictures that draw a surface over all directions."""

import numpy as np


def sphere_angles(latitudes: int, half_turn: float = np.pi) -> tuple[np.ndarray, np.ndarray]:
    """Give azimuths and polar angles in equal steps, both ends included. With a `half_turn` of 180 they are degrees."""
    return np.linspace(0, 2 * half_turn, 2 * latitudes - 1), np.linspace(0, half_turn, latitudes)


def unit_sphere(latitudes: int) -> np.ndarray:
    """Give the unit vectors at `sphere_angles`, as (azimuths, polar angles, 3)."""
    azimuth, polar = np.meshgrid(*sphere_angles(latitudes), indexing="ij")
    return np.stack([np.sin(polar) * np.cos(azimuth), np.sin(polar) * np.sin(azimuth), np.cos(polar)], axis=-1)
