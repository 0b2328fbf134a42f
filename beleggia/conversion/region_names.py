"""A file's labels and names of parts become the names of regions here, and names are listed for messages.

A label is the number that a file gives to each cell or face, such as that of its material.
"""

from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np

from ..tools.arrays import equal_runs

# This maps each region's name to the indices of its cells or faces.
Regions = dict[str, np.ndarray]

# A message lists this many names at most, so that it stays readable for a file with thousands of grains.
MOST_LISTED = 30
# From here on Python prints a float with an exponent, since not all of its digits mean something.
LARGEST_INTEGER_LABEL = 1e16


def listed(texts: list[str], between: str = ", ") -> str:
    """Join texts for a message. A long list ends in "and 12 more"."""
    shown = between.join(texts[:MOST_LISTED])
    omitted = len(texts) - MOST_LISTED
    return f"{shown} and {omitted:,} more" if omitted > 0 else shown


def label_text(value: float) -> str:
    """Return a numerical label as a region's name, so that both 3 and 3.0 are called "3"."""
    if float(value).is_integer() and abs(value) < LARGEST_INTEGER_LABEL:
        return str(int(value))
    return repr(float(value))


def members(labels: np.ndarray) -> dict[Any, np.ndarray]:
    """Map each distinct label, in ascending order, to the indices at which it occurs."""
    values, ranks = np.unique(labels, return_inverse=True)
    order = np.argsort(ranks, kind="stable")
    runs = equal_runs(ranks[order])
    return {value: order[run] for value, run in zip(values.tolist(), runs, strict=True)}


def labelled(labels: np.ndarray) -> Regions:
    """Return the regions that a numerical label on each cell or face defines."""
    return {label_text(value): indices for value, indices in members(labels).items()}


def distinct(names: Iterable[str]) -> list[str]:
    """Give each of a file's parts a unique name: its number if it has none, and "name (2)" for a second of one name."""
    # The keys of a dict serve as a set that keeps its order.
    unique_names: dict[str, None] = {}
    repeats: Counter[str] = Counter()
    for number, stated_name in enumerate(names, 1):
        stem = stated_name or str(number)
        name = stem
        while name in unique_names:
            repeats[stem] += 1
            name = f"{stem} ({repeats[stem] + 1})"
        unique_names[name] = None
    return list(unique_names)
