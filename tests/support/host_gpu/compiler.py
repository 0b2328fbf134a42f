"""Compiles the source that CuPy generates: with g++ to run on the host, or with NVRTC for any GPU."""

import ctypes
import hashlib
import io
import os
import re
import subprocess
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

from beleggia.tools.caching import cached_property

HERE = Path(__file__).parent
BUILT = Path(tempfile.gettempdir(), f"beleggia-host-gpu-{os.getuid()}")
FLAGS = ["-std=c++17", "-O1", "-w", "-fPIC"]
COMMON_INCLUDES = r"#include <cupy/(complex\.cuh|carray\.cuh|atomics\.cuh|math_constants\.h)>"


def built(source, suffix, *flags):
    """Return the path of the compiler's output, which is kept between runs under the hash of its input."""
    path = BUILT / (hashlib.sha256(repr((source, flags, FLAGS)).encode()).hexdigest()[:32] + suffix)
    if not path.exists():
        BUILT.mkdir(mode=0o700, exist_ok=True)
        # Other test processes may build the same file, so it gets its name only when it is complete.
        partial = path.with_name(f"{os.getpid()}-{path.name}")
        text = partial.with_suffix(".txt")
        text.write_text(source)
        subprocess.run(["g++", *FLAGS, *flags, text, "-o", partial], check=True)
        text.unlink()
        partial.replace(path)
    return path


@cache
def _headers():
    """Return the flags that bring in CuPy's headers, precompiled: they would take most of each kernel's time."""
    import cupy

    # CuPy's complex numbers include this header of Thrust, whose two macros device.h defines.
    missing = BUILT / "thrust/detail/config/namespace.h"
    missing.parent.mkdir(parents=True, exist_ok=True)
    missing.touch()
    folders = f"-I{BUILT}", f"-I{cupy._core.core._get_header_dir_path()}"
    includes = "".join(f"#include <cupy/{name}>\n" for name in ("complex.cuh", "carray.cuh", "math_constants.h"))
    source = f"// CuPy {cupy.__version__}\n{(HERE / 'device.h').read_text()}{includes}"
    return *folders, "-include", str(built(source, ".h.gch", *folders, "-xc++-header").with_suffix(""))


@dataclass(frozen=True)
class Source:
    """One kernel as CuPy would hand it to NVRTC."""

    text: str
    options: tuple[str, ...]

    @cached_property
    def name(self):
        return re.findall(r"__global__ void (\w+)\(", self.text)[-1]

    @cached_property
    def on_host(self):
        """A function that runs the kernel, given the numbers of blocks and threads and the arguments' addresses."""
        has_barriers = "__syncthreads" in self.text
        launch = f"host::launch<{int(has_barriers)}>([] {{ host::call({self.name}); }}, b, t, v)"
        text = re.sub(COMMON_INCLUDES, "", self.text)
        text += f'\nextern "C" void run(unsigned b, unsigned t, void** v) {{ {launch}; }}'
        function = ctypes.PyDLL(str(built(text, ".so", *_headers(), "-shared", "-xc++"))).run
        function.argtypes = [ctypes.c_uint, ctypes.c_uint, ctypes.c_void_p]
        function.restype = None
        return function

    def for_gpu(self, architecture, output="cubin", large_arrays=False):
        """Return the binary or the PTX, and NVRTC's log. `large_arrays` compiles it as for arrays of over 2 GiB."""
        from cupy.cuda.compiler import _NVRTCProgram

        # The last template argument of CuPy's arrays says whether 32-bit indices are enough.
        with_64_bit_indices = re.sub(r"(CArray<[^;()]*?, \d+, \w+|CIndexer<\d+), (1|true)>", r"\1, 0>", self.text)
        assert with_64_bit_indices != self.text
        target = f"-arch={'sm' if output == 'cubin' else 'compute'}_{architecture}"
        options = (*self.options, "-ftz=true", "-default-device", target, "--ptxas-options=-v")
        program = _NVRTCProgram(with_64_bit_indices if large_arrays else self.text, method=output)
        log = io.StringIO()
        code, _ = program.compile(options, log)
        return code, log.getvalue()
