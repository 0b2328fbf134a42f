"""One array in NumPy's .npy format is read here, from a file that may be damaged or foreign.

The format is a magic string with a version, a header with the shape and the type, and then the raw values. NumPy's
reader allocates whatever the header claims, so the claim is checked first. Nothing is ever unpickled.
"""

from math import prod
from typing import IO

import numpy as np

from ..tools.errors import InputError
from ..tools.memory import require_memory


def read_array(stream: IO[bytes], size: int) -> np.ndarray:
    """Read the array from a stream that has `size` bytes."""
    version = np.lib.format.read_magic(stream)
    read_header = np.lib.format.read_array_header_1_0 if version == (1, 0) else np.lib.format.read_array_header_2_0
    shape, _, dtype = read_header(stream)
    if dtype.hasobject:
        raise InputError("an array must hold numbers; this one holds pickled objects, which are never loaded")
    claimed = prod(shape) * dtype.itemsize
    if claimed > size - stream.tell():
        raise InputError(f"the file is cut off: an array claims {claimed:,} bytes, and {size:,} are there")
    require_memory(claimed, "the stored array")
    stream.seek(0)
    return np.lib.format.read_array(stream, allow_pickle=False)
