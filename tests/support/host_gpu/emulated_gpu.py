"""Puts runtime.cpp under CuPy, and reads its counters."""

import ctypes
import gc
import os
import sys
from typing import NamedTuple

from cupy_backends.cuda.api import driver, runtime

from .compiler import HERE, Source, built
from .libraries import Blas, fft_module

# Each of these calls of CuPy's runtime is replaced by the function of runtime.cpp that has its name after `host_`.
SAME_NAMES = """getDevice setDevice getDeviceCount driverGetVersion deviceGetAttribute malloc free hostAlloc freeHost
memcpy memcpyAsync memset eventRecord eventDestroy eventQuery eventSynchronize streamWaitEvent streamSynchronize"""
# Each of these functions replaces several calls.
OTHER_NAMES = {
    "memset": ["memsetAsync"],
    "create": ["eventCreateWithFlags", "streamCreateWithFlags", "streamCreateWithPriority"],
    "nothing": ["_ensure_context", "streamDestroy", "deviceSynchronize"],
    "zero": ["pointerGetMemoryType", "streamIsCapturing"],
}
MOST_DEVICES = 4
# These are variables of runtime.cpp, which says what they mean. `reset` clears the counters.
COUNTERS = ("uploaded", "downloaded", "overlapped", "waits", "faults", "devices_used")
SHARED = ("devices", "capacity", "dry", "used", "peak", "pinned", "next_function", *COUNTERS)


class Launch(NamedTuple):
    source: Source
    threads: int


def _capsule_function(name, result, *arguments):
    """Return a function of Python's C API for capsules, in which Cython modules export their C functions."""
    return ctypes.PYFUNCTYPE(result, ctypes.py_object, *arguments)((f"PyCapsule_{name}", ctypes.pythonapi))


class EmulatedGpu:
    """The attributes in `SHARED` read and write the variables of runtime.cpp.

    With `dry`, the device's work is skipped, which leaves the host's. `launches` lists the kernels that were started,
    and `products` counts the calls of cuBLAS.
    """

    def __init__(self):
        assert "cupy" not in sys.modules
        path = built((HERE / "runtime.cpp").read_text(), ".so", "-shared", "-xc++")
        self.library = ctypes.PyDLL(str(path))
        # A kernel's handle is its place in this list. No handle is 0, which would be a null pointer.
        self.sources = [None]
        self.launches = []
        self.products = 0
        self._replace_compiled_calls()
        # CUB's reductions are compiled into CuPy for the GPU alone.
        os.environ["CUPY_ACCELERATORS"] = ""
        self._replace_python_calls()

    def __getattr__(self, name):
        if name not in SHARED:
            raise AttributeError(name)
        return ctypes.c_size_t.in_dll(self.library, name).value

    def __setattr__(self, name, value):
        if name in SHARED:
            ctypes.c_size_t.in_dll(self.library, name).value = int(value)
        else:
            vars(self)[name] = value

    def _replace_compiled_calls(self):
        """Redirect the C functions that CuPy's other compiled modules will import from its runtime and driver."""
        pointer = ctypes.c_void_p
        set_pointer = _capsule_function("SetPointer", ctypes.c_int, pointer)
        get_pointer = _capsule_function("GetPointer", pointer, pointer)
        get_name = _capsule_function("GetName", pointer)

        def redirect(module, name, replacement):
            set_pointer(module.__pyx_capi__[name], self.library[f"host_{replacement}"])

        for name in SAME_NAMES.split():
            redirect(runtime, name, name)
        for replacement, names in OTHER_NAMES.items():
            for name in names:
                redirect(runtime, name, replacement)
        for name in ("launchKernel", "moduleGetFunction"):
            redirect(driver, name, name)

        # runtime.cpp calls back to raise CuPy's errors, and to run a kernel.
        check_status = runtime.__pyx_capi__["check_status"]
        pointer.in_dll(self.library, "check_status").value = get_pointer(check_status, get_name(check_status))
        self.on_launch = ctypes.PYFUNCTYPE(None, ctypes.c_ssize_t, ctypes.c_uint, ctypes.c_uint, pointer)(self._launch)
        pointer.in_dll(self.library, "on_launch").value = ctypes.cast(self.on_launch, pointer).value

    def _replace_python_calls(self):
        """Replace the calls that go through Python: the queries, the compiler, the libraries and the allocator."""
        import cupy
        from cupy_backends.cuda import libs

        for module in (runtime, cupy.cuda.runtime):
            for name in ("getDevice", "getDeviceCount", "driverGetVersion", "deviceGetAttribute"):
                setattr(module, name, self.library[f"host_{name}"])
            module.setDevice = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_int)(("host_setDevice", self.library))
            module.memGetInfo = lambda: (self.capacity - self.used, self.capacity)
            module.getDeviceProperties = lambda _: {"name": b"host memory", "major": 8, "minor": 6, "warpSize": 32}
        cupy.cuda.compiler._compile_module_with_cache = self._compile
        self.blas = sys.modules["cupy_backends.cuda.libs.cublas"] = libs.cublas = Blas(self)
        self.fft = sys.modules["cupy.cuda.cufft"] = cupy.cuda.cufft = fft_module(self)
        cupy.cuda.set_allocator(self._poisoned)

    def _poisoned(self, size):
        """Allocate memory that is filled with NaN, also where the pool gives out memory again."""
        import cupy

        memory = cupy.get_default_memory_pool().malloc(size)
        if size and not self.dry:
            ctypes.memset(memory.ptr, 0xFF, size)
        return memory

    def _compile(self, text, options=(), **_):
        import cupy

        self.sources.append(Source(text, tuple(options)))
        self.next_function = len(self.sources) - 1
        if not self.dry:
            # Here an error reaches the caller; within a launch it could not.
            assert self.sources[-1].on_host
        return cupy.cuda.function.Module()

    def _launch(self, function, blocks, threads, arguments):
        self.launches.append(Launch(self.sources[function], blocks * threads))
        if not self.dry:
            self.sources[function].on_host(blocks, threads, arguments)

    def free_pool(self):
        import cupy

        gc.collect()
        cupy.fft.config.get_plan_cache().clear()
        cupy.get_default_memory_pool().free_all_blocks()

    def reset(self, devices=1, capacity=2**36, dry=False):
        """Clear the counters, and set the number of GPUs and the bytes of their memory."""
        # CuPy makes its caches once, for as many GPUs as it then finds.
        self.devices = MOST_DEVICES
        self.free_pool()
        for name in (*COUNTERS, "products"):
            setattr(self, name, 0)
        self.devices = devices
        self.capacity = capacity
        self.dry = dry
        self.peak = self.used
        self.launches = []
