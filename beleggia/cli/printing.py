"""Format the commands' reports. A report is a dictionary of facts, each a name and a text, printed in two columns."""

from typing import NamedTuple

import numpy as np

from ..factors.mean_tensor import EASY_AXIS, EASY_PLANE, ISOTROPIC, MeanTensor


class PrincipalDirection(NamedTuple):
    """This is one line of a report: a principal axis, or a plane in which the factors are equal."""

    title: str
    direction: str
    factor: float


def print_facts(facts: dict[str, str]) -> None:
    """Print each name with its text beside it. Further lines of a text stay in its column."""
    width = max(len(name) for name in facts) + 2
    for name, text in facts.items():
        print(name.ljust(width) + text.replace("\n", "\n" + " " * width))


def matrix_text(matrix: np.ndarray, decimals: int) -> str:
    return "\n".join(" ".join(_aligned_numbers(row, decimals)) for row in matrix)


def direction_text(direction: np.ndarray) -> str:
    return "(" + ", ".join(_aligned_numbers(direction, 6)) + ")"


def _aligned_numbers(values: np.ndarray, decimals: int) -> list[str]:
    """Write numbers with a space or a minus sign in front. What rounds to zero gets no sign."""
    # Adding zero turns -0.0 into 0.0.
    return [f"{value: .{decimals}f}" for value in values.round(decimals) + 0.0]


def principal_directions(mean: MeanTensor) -> list[PrincipalDirection]:
    """Describe the principal axes from easy to hard. Equal factors have no particular axes, and share one line."""
    smallest, middle, largest = mean.factors.tolist()
    easy, intermediate, hard = (direction_text(axis) for axis in mean.axes.T)
    if mean.anisotropy == ISOTROPIC:
        return [PrincipalDirection("easy direction", "none: all directions are alike within the error", middle)]
    easy_axis = PrincipalDirection("easy axis", easy, smallest)
    hard_axis = PrincipalDirection("hard axis", hard, largest)
    if mean.anisotropy == EASY_AXIS:
        return [easy_axis, PrincipalDirection("hard plane", f"any direction across {easy}", largest)]
    if mean.anisotropy == EASY_PLANE:
        return [PrincipalDirection("easy plane", f"any direction across {hard}", smallest), hard_axis]
    return [easy_axis, PrincipalDirection("intermediate axis", intermediate, middle), hard_axis]
