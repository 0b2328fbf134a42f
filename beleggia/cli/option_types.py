"""Convert the texts of options to values. Their ranges are checked later, by the commands and the library.

Users see these functions' names, since argparse reports a ValueError as in "invalid numbers value: 'many'".
"""

import argparse
import re


def numbers(text: str) -> float | list[float]:
    """Read one number, or several as in "1,2,3" or "64x64x8"."""
    values = [float(word) for word in re.split(r"[,x×]", text)]
    return values[0] if len(values) == 1 else values


def axis(text: str) -> str | float | list[float]:
    """Read an axis's letter, or the components of a direction."""
    return text.lower() if text.isalpha() else numbers(text)


def susceptibility(text: str) -> float | str:
    return "auto" if text.lower() == "auto" else float(text)


def saturation(text: str) -> float | dict[str, float]:
    """Read one Ms, or one for each region as in "core=4.8e5,shell=3e5"."""
    if "=" not in text:
        return float(text)
    pairs = [entry.rsplit("=", 1) for entry in text.split(",")]
    by_region = {region.strip(): float(value) for region, value in pairs}
    if len(by_region) < len(pairs):
        raise argparse.ArgumentTypeError(f"each region must be named once; got {text!r}")
    return by_region
