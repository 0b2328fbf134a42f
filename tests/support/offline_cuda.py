"""Compile the source that CuPy generates for a kernel: with NVRTC for any GPU, or with g++ to run on the host.

This needs CuPy's private calls, which is why the dev extra pins it.
"""

import ctypes
import hashlib
import io
import os
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import cupy
import numpy as np
from cupy._core import _kernel, core
from cupy.cuda.compiler import _NVRTCProgram

# CuPy's codes for the kinds of argument.
ARRAY, INDEXER, SCALAR = 1, 2, 3

# What the CUDA compiler would supply, for one thread that does all the work.
DEVICE_ON_HOST = """
#include <math.h>
#include <cassert>
#include <cstdint>
#include <cstring>
#include <limits>
#include <utility>
#include <initializer_list>
#include <type_traits>
#include <stdexcept>
#include <algorithm>
#define __device__
#define __host__
#define __global__
#define __forceinline__ inline
#define __popc __builtin_popcount
#define __popcll __builtin_popcountll
#define THRUST_NAMESPACE_BEGIN namespace thrust {
#define THRUST_NAMESPACE_END }
struct Dim { unsigned x; };
static const Dim gridDim{1}, blockDim{1}, blockIdx{0}, threadIdx{0};
inline void sincospif(float x, float* s, float* c) { *s = float(sin(M_PI * x)); *c = float(cos(M_PI * x)); }
template <class... P, size_t... I> void call(void kernel(P...), void** values, std::index_sequence<I...>) {
    kernel(*static_cast<P*>(values[I])...);
}
template <class... P> void call(void kernel(P...), void** values) {
    call(kernel, values, std::index_sequence_for<P...>());
}
"""


def signature(args):
    """What CuPy specialises a kernel on: each array's type and rank. Scalars take their parameter's type."""
    return tuple((arg.dtype, arg.ndim) if isinstance(arg, np.ndarray) else None for arg in args)


@cache
def generated(kernel, arrays, small_indices=True):
    """The full source, and the type of each argument."""
    given = tuple(array and array[0] for array in arrays)
    inputs, outputs, placeholders = kernel._decide_params_type(given[: kernel.nin], given[kernel.nin :])
    types = [np.dtype(kind) for kind in inputs + outputs]
    descriptions = [
        _kernel._ArgInfo(ARRAY, cupy.ndarray, *array, True, small_indices)
        if array
        else _kernel._ArgInfo(SCALAR, object, kind, 0, True, True)
        for array, kind in zip(arrays, types, strict=True)
    ]
    descriptions.append(_kernel._ArgInfo(INDEXER, object, None, 1, True, small_indices))
    parts = kernel.params, kernel.operation, kernel.name, kernel.preamble
    body = _kernel._get_elementwise_kernel_code(tuple(descriptions), placeholders, *parts, **kernel.kwargs)
    return "".join(f"#include <{name}>\n" for name in core._cupy_header_list) + body, types


def compile_for_gpu(kernel, arrays, architecture, small_indices=True, output="cubin"):
    """The binary or the PTX, and the compiler's log."""
    target = f"-arch={'sm' if output == 'cubin' else 'compute'}_{architecture}"
    options = core.assemble_cupy_compiler_options(kernel.kwargs["options"])
    log = io.StringIO()
    program = _NVRTCProgram(generated(kernel, arrays, small_indices)[0], method=output)
    return program.compile((*options, "-ftz=true", "-default-device", target, "--ptxas-options=-v"), log)[
        0
    ], log.getvalue()


@cache
def _host_function(kernel, arrays):
    source = generated(kernel, arrays)[0].replace("#include <cupy/atomics.cuh>", "")
    source = f'{DEVICE_ON_HOST}{source}\nextern "C" void run(void** values) {{ call({kernel.name}, values); }}'
    folder = Path(tempfile.gettempdir(), f"beleggia-host-kernels-{os.getuid()}")
    library = folder / f"{hashlib.sha256(source.encode()).hexdigest()}.so"
    if not library.exists():
        folder.mkdir(mode=0o700, exist_ok=True)
        (missing := folder / "thrust/detail/config/namespace.h").parent.mkdir(parents=True, exist_ok=True)
        missing.touch()
        built = library.with_suffix(f".{os.getpid()}")
        flags = ["-std=c++17", "-O2", "-w", "-shared", "-fPIC", f"-I{folder}", f"-I{core._get_header_dir_path()}"]
        subprocess.run(["g++", *flags, "-xc++", "-", "-o", built], input=source, text=True, check=True)
        built.replace(library)
    return ctypes.CDLL(str(library)).run


def run_on_host(kernel, args, size):
    """Run on NumPy arrays in place; all of them are raw."""
    arrays = signature(args)
    values = [
        np.array([arg.ctypes.data, arg.size, *arg.shape, *arg.strides]) if array else np.array(arg, kind)
        for arg, array, kind in zip(args, arrays, generated(kernel, arrays)[1], strict=True)
    ]
    values.append(np.array([size, size, size]))
    _host_function(kernel, arrays)((ctypes.c_void_p * len(values))(*(value.ctypes.data for value in values)))
