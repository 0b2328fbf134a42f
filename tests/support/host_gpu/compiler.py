"""Compiling the source that CuPy generates: with g++ to run on the host, or with NVRTC for any GPU."""

import ctypes
import hashlib
import io
import os
import re
import subprocess
import tempfile
from dataclasses import dataclass
from functools import cache, cached_property
from pathlib import Path

HERE = Path(__file__).parent
BUILT = Path(tempfile.gettempdir(), f"beleggia-host-gpu-{os.getuid()}")
FLAGS = ["-std=c++17", "-O1", "-w", "-fPIC"]
COMMON_INCLUDES = r"#include <cupy/(complex\.cuh|carray\.cuh|atomics\.cuh|math_constants\.h)>"


def built(source, suffix, *flags):
    """The compiler's output, which is kept between runs under the hash of its input."""
    path = BUILT / (hashlib.sha256(repr((source, flags, FLAGS)).encode()).hexdigest()[:32] + suffix)
    if not path.exists():
        BUILT.mkdir(mode=0o700, exist_ok=True)
        partial = path.with_name(f"{os.getpid()}-{path.name}")
        (text := partial.with_suffix(".txt")).write_text(source)
        subprocess.run(["g++", *FLAGS, *flags, text, "-o", partial], check=True)
        text.unlink()
        partial.replace(path)
    return path


@cache
def _headers():
    """The flags that bring in CuPy's headers, precompiled: they would take most of each kernel's time."""
    import cupy

    (missing := BUILT / "thrust/detail/config/namespace.h").parent.mkdir(parents=True, exist_ok=True)
    missing.touch()
    folders = f"-I{BUILT}", f"-I{cupy._core.core._get_header_dir_path()}"
    includes = "".join(f"#include <cupy/{name}>\n" for name in ("complex.cuh", "carray.cuh", "math_constants.h"))
    source = f"// CuPy {cupy.__version__}\n{(HERE / 'device.h').read_text()}{includes}"
    return *folders, "-include", str(built(source, ".h.gch", *folders, "-xc++-header").with_suffix(""))


@dataclass(frozen=True)
class Source:
    text: str
    options: tuple[str, ...]

    @cached_property
    def name(self):
        return re.findall(r"__global__ void (\w+)\(", self.text)[-1]

    @cached_property
    def on_host(self):
        """Takes the numbers of blocks and threads, and the addresses of the arguments."""
        launch = f"host::launch<{int('__syncthreads' in self.text)}>([] {{ host::call({self.name}); }}, b, t, v)"
        text = re.sub(COMMON_INCLUDES, "", self.text)
        text += f'\nextern "C" void run(unsigned b, unsigned t, void** v) {{ {launch}; }}'
        function = ctypes.PyDLL(str(built(text, ".so", *_headers(), "-shared", "-xc++"))).run
        function.argtypes, function.restype = [ctypes.c_uint, ctypes.c_uint, ctypes.c_void_p], None
        return function

    def for_gpu(self, architecture, output="cubin", large_arrays=False):
        """The binary or the PTX, and NVRTC's log. CuPy gives arrays of over 2 GiB 64-bit indices."""
        from cupy.cuda.compiler import _NVRTCProgram

        text = re.sub(r"(CArray<[^;()]*?, \d+, \w+|CIndexer<\d+), (1|true)>", r"\1, 0>", self.text)
        assert text != self.text
        target, log = f"-arch={'sm' if output == 'cubin' else 'compute'}_{architecture}", io.StringIO()
        options = (*self.options, "-ftz=true", "-default-device", target, "--ptxas-options=-v")
        return _NVRTCProgram(text if large_arrays else self.text, method=output).compile(options, log)[
            0
        ], log.getvalue()
