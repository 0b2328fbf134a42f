"""Rough measures of how thin a body is, which set the grading of its panels and the accuracy that it needs."""

from ...bodies.body import Body

# The smaller a body's least factor, the more steps its equation takes to iterate. Below each limit one thing changes:
# it gets a matrix wherever one fits, so that LU factors are at hand if plain steps fail (discretization.py);
SLENDER = 0.03
# plain steps are not even tried on a matrix (equation.py, reduced_model.py);
STIFF_BELOW = 0.01
# and as a foil or a wire it gets a looser goal and a higher limit on nodes (discretization.py).
VERY_SLENDER = 0.002
# The least of three factors that sum to 1 is at most 1/3, so its estimate is capped a little below that.
MOST_LEAST_FACTOR = 0.3


def thickness_of(body: Body) -> float:
    """Return the side of a cube with the same ratio of volume to area, in local units.

    That is three times the thickness of a wide plate, and 1.5 times the diameter of a long rod.
    """
    return 6 * body.local_volume / body.local_area


def least_factor_of(body: Body) -> float:
    """Estimate the least value that any of the body's factors N, or 1 - N, can have.

    Like that value, volume / size³ goes as a plate's thickness over its width, and as the square of that for a rod.
    """
    return min(2 * body.local_volume / body.local_size**3, MOST_LEAST_FACTOR)
