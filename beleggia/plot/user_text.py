"""Show a text that comes from the user, such as a file's name, whatever its length and its characters."""

import textwrap

from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path

from .figures import POINTS_PER_INCH

# A file's longest name takes about this many lines over one panel. More would leave no space for the picture.
MOST_LINES = 6
# No letter is narrower than a fifth of the font's size.
MOST_LETTERS_PER_EM = 5
# Lines that are too wide are tried again at this share of their letters. Smaller steps fill them better, but slowly.
SHORTENING = 0.9


def literal(text: str) -> str:
    """Escape the dollar signs, between which Matplotlib would read mathematics."""
    return str(text).replace("$", r"\$")


def wrapped(text: str, inches: float, size: str = "medium") -> str:
    """Break a text into literal lines of this width, also within words. Of too many lines, the middle ones go."""
    font = FontProperties(size=size)
    lines = []
    for paragraph in str(text).splitlines():
        lines += _lines_that_fit(paragraph, POINTS_PER_INCH * inches, font) or [""]
    if len(lines) > MOST_LINES:
        lines = [*lines[: MOST_LINES - 2], "…", lines[-1]]
    return literal("\n".join(lines))


def _lines_that_fit(paragraph: str, points: float, font: FontProperties) -> list[str]:
    def fits(line: str) -> bool:
        width, _, _ = text_to_path.get_text_width_height_descent(line, font, ismath=False)
        return width <= points

    most_letters = int(MOST_LETTERS_PER_EM * points / font.get_size_in_points())
    letters = max(1, min(len(paragraph), most_letters))
    while letters > 1 and not all(fits(line) for line in textwrap.wrap(paragraph, letters)):
        letters = int(SHORTENING * letters)
    return textwrap.wrap(paragraph, letters)
