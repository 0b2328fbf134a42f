"""A magnetization is told here from the fields and torques that the same programs write in the same formats.

Most signs are guesses, which give a warning. A file is refused only where two signs agree, one of them being a
simulator's own name for a field.
"""

import re
from collections.abc import Sequence

import numpy as np

from ...tools.errors import InputError
from . import units
from .stored import StoredMagnetization

# These patterns are for names as `_words` gives them: in lower case, with spaces between the words.
# These match "m", "m000012", "m_full" and "Oxs_TimeDriver::Spin", but not "demagnetization".
MAGNETIZATION = r"^(m|mag|m full)( ?\d+)?$|(?<!de)magneti[sz]ation|\bspins?\b"
# These name another quantity even beside the word "spin" or "magnetization".
NEVER_MAGNETIZATION = r"torque|mxh|\bdm ?dt\b|\bspin (accumulation|current)"
# These match a symbol ("H", "Bx"), one with a subscript ("H_eff", "B_custom"), or a word ("stray field").
OTHER_QUANTITY = (
    r"^[abefhj]( [xyz]|[xyz])?$|\b[bh] ?(eff|ext|demag|dem|d|ex|exch|ani|anis|dmi|mel|therm|tot|total|app|oe)\d*\b"
    r"|^[bhfj] [a-z]{2}|field|demag|stray|oersted|zeeman|flux|induction|potential|energy|force|gradient|noise"
    r"|displacement|velocity|acceleration|position|normals?\b|^mode\b|^anis|^exchange$|easy axis"
    r"|\b(neel|octupole|poynting) vector|current density"
)
# Here "field" is no sign of another quantity. It means any data ("vector field", "magnetization field"), the state's
# history ("zero field", "field cooled"), or a step of OOMMF's older solver ("test.field0000-pass00000.omf").
HARMLESS_FIELD = r"\b(zero|no|in|vector|spin|m) field|(?<=\bmagneti[sz]ation) field|\bfield(\d+ pass| ?cool)"
# Ubermag calls everything "Field", and puts "field_" before the names of the components. This is for names as written.
UBERMAGS_FIELD = r"(?i)^field(_|\s*$|\s*[(\[].*)"
# OOMMF's and mumax3's own names, as they write them: "Oxs_Demag::Field", "B_demag", "LLtorque".
SIMULATORS_FIELD = r"Oxs_\w+:.*:(\w+ )*([Ff]ield|H|mxH|mxHxm)|B_[a-z]+|(LL|ST)?[Tt]orque"
# OOMMF's suffixes for H, B and the energy density.
FIELD_SUFFIXES = (".ohf", ".obf", ".oef")
# A title may be a path, and file systems allow this many characters for its last part.
LONGEST_NAME = 255

# A simulation's unit vectors are never this short throughout. Even a mean over unlike neighbours is longer somewhere.
SHORTEST_UNIT_VECTOR = 0.8
# Each material has one length of M, so a few lengths, taken to 1 %, cover most of a sample. A field's vary smoothly.
COMMON_LENGTHS = 8
LENGTH_RESOLUTION = 0.01
# Fewer vectors than this cannot show the difference.
FEWEST_TO_JUDGE = 100


def _words(name: str) -> str:
    """Reduce a title to the words that name its quantity, without the folder, the object that made it and the unit."""
    without_unit = re.sub(r"[(\[][^(\[]*[)\]]\s*$", "", name[-LONGEST_NAME:])
    # The slash in dm/dt separates no folder.
    path = re.sub(r"(?i)dm/dt", "dm_dt", without_unit)
    name = re.split(r"[/\\]", path)[-1]
    # OOMMF names a file base-Oxs_Class-instance-Output-stage-iteration, and a quantity Oxs_Class:instance:Output.
    if output := re.search(r"Oxs_.*-([^-]+)-\d+-\d+", name):
        name = output[1]
    name = name.rpartition(":")[2] or name
    without_suffix = re.sub(r"\.\w{2,4}(\.gz)?$", "", name)
    return " ".join(re.findall(r"[^\W_]+", without_suffix.lower()))


def is_other_quantity(name: str) -> bool:
    """Guess whether a title, a label or an array's name is that of something else than a magnetization."""
    words = _words(re.sub(UBERMAGS_FIELD, "", name))
    words = re.sub(HARMLESS_FIELD, "", words).strip()
    if re.search(NEVER_MAGNETIZATION, words):
        return True
    return bool(re.search(OTHER_QUANTITY, words)) and not re.search(MAGNETIZATION, words)


def components_among(names: Sequence[str]) -> list[int] | None:
    """Return the indices of the three names that stand for M_x, M_y and M_z."""
    stems = [units.split_unit(name)[0].lower() for name in names]
    for symbol in ("m", "mag", "magneti[sz]ation", "spin"):
        for labels in ("xyz", "012", "123"):
            matches = [_matching(rf"{symbol}[ _:.-]?[\[(]?{label}[\])]?", stems) for label in labels]
            if all(matches):
                return [indices[0] for indices in matches]
    return None


def _matching(pattern: str, names: list[str]) -> list[int]:
    return [index for index, name in enumerate(names) if re.fullmatch(pattern, name)]


def check_quantity(stored: StoredMagnetization, file_name: str, suffix: str) -> None:
    """Refuse vectors that are surely no magnetization, and add a note for those that seem to be none."""
    is_in_tesla = stored.value_unit.strip() in ("T", "mT")
    for name in stored.names:
        if re.fullmatch(SIMULATORS_FIELD, name) and (suffix in FIELD_SUFFIXES or is_in_tesla):
            second_sign = "unit" if is_in_tesla else "suffix"
            raise InputError(
                f"the file must hold a magnetization; by its header and its {second_sign} it holds {name[:80]!r}"
            )
    if doubt := _doubt(stored, file_name, suffix):
        stored.notes.append(f"it is read as a magnetization, but may hold a field or another quantity: {doubt}")


def _doubt(stored: StoredMagnetization, file_name: str, suffix: str) -> str | None:
    """Return the first sign that the vectors are no magnetization, as a clause for the warning."""
    if suffix in FIELD_SUFFIXES:
        return f"OOMMF gives the suffix {suffix} to fields"
    for name in stored.names:
        if is_other_quantity(name) or name.lower().endswith(FIELD_SUFFIXES):
            return f"it calls its vectors {name[-80:]!r}"
    if any(re.search(MAGNETIZATION, _words(name)) for name in stored.names):
        return None

    # The file does not say what it holds, as none of Ubermag's does.
    lengths = stored.lengths_in_material()
    unit_size = units.in_amperes_per_metre(stored.value_unit)
    if unit_size in (None, 1.0) and lengths.max() < SHORTEST_UNIT_VECTOR:
        return f"its vectors are no unit vectors, and reach only {lengths.max():.4g}"
    length_bins = np.rint(np.log(lengths) / LENGTH_RESOLUTION)
    _, bin_counts = np.unique(length_bins, return_counts=True)
    in_common_bins = np.sort(bin_counts)[-COMMON_LENGTHS:].sum()
    if len(lengths) >= FEWEST_TO_JUDGE and in_common_bins < len(lengths) / 2:
        return f"the lengths of its vectors vary throughout, from {lengths.min():.4g} to {lengths.max():.4g}"
    # A file's name of one letter, such as a.ovf or b.ovf, says nothing of its quantity.
    if len(bin_counts) > 1 and is_other_quantity(file_name) and len(_words(file_name)) > 1:
        return "its name suggests that, and its vectors differ in length"
    return None
