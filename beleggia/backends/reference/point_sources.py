"""kernels/point_sources.h"""

import numpy as np

from ...tools.arrays import chunks, dot

CURL_TERMS = ((2, 1), (0, 2), (1, 0), (1, 2), (2, 0), (0, 1))


def dipole_angles(numbers: np.ndarray, first: int, last: int, points: np.ndarray, out: np.ndarray) -> None:
    rows = numbers[first:last].reshape(-1, 10)
    for part in chunks(len(points), 2**16 // len(rows)):
        offsets = rows[:, None, :3] - points[part]
        heights = dot(offsets, rows[:, None, 3:6])
        heights[np.abs(heights) < rows[:, 6:7]] = 0
        out[:, part] += rows[:, 7:].T @ (heights * (dot(offsets, offsets) + 1e-60) ** -1.5)


def current_slopes(numbers: np.ndarray, first: int, last: int, points: np.ndarray, out: np.ndarray) -> None:
    rows = numbers[first:last].reshape(-1, 6)
    for part in chunks(len(points), 2**16 // len(rows)):
        offsets = rows[:, None, :3] - points[part]
        pulls = offsets * ((dot(offsets, offsets) + 1e-60) ** -1.5)[..., None]
        out[:, part] += [rows[:, 3 + channel] @ pulls[..., axis] for channel, axis in CURL_TERMS]
