"""Putting runtime.cpp under CuPy, and reading its counters."""

import ctypes
import gc
import os
import sys

from cupy_backends.cuda.api import driver, runtime

from .compiler import HERE, Source, built
from .libraries import Blas, fft_module

SAME_NAMES = """getDevice setDevice getDeviceCount driverGetVersion deviceGetAttribute malloc free hostAlloc freeHost
memcpy memcpyAsync memset eventRecord eventDestroy eventQuery eventSynchronize streamWaitEvent streamSynchronize"""
OTHER_NAMES = {
    "memset": ["memsetAsync"],
    "create": ["eventCreateWithFlags", "streamCreateWithFlags", "streamCreateWithPriority"],
    "nothing": ["_ensure_context", "streamDestroy", "deviceSynchronize"],
    "zero": ["pointerGetMemoryType", "streamIsCapturing"],
}
MOST_CARDS = 4
COUNTERS = ("uploaded", "downloaded", "overlapped", "faults", "cards_used")
SHARED = ("devices", "capacity", "dry", "used", "peak", "pinned", "next_function", *COUNTERS)


def _capsule_function(name, result, *arguments):
    return ctypes.PYFUNCTYPE(result, ctypes.py_object, *arguments)((f"PyCapsule_{name}", ctypes.pythonapi))


class Card:
    """Its attributes are the numbers of runtime.cpp. With `dry` the device's work is skipped, which leaves the host's.

    `launches` lists each kernel's source and threads, and `products` counts the calls of cuBLAS.
    """

    def __init__(self):
        assert "cupy" not in sys.modules
        library = ctypes.PyDLL(str(built((HERE / "runtime.cpp").read_text(), ".so", "-shared", "-xc++")))
        vars(self).update(library=library, sources=[None], launches=[], products=0)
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
        pointer = ctypes.c_void_p
        replaced = [(runtime, name, name) for name in SAME_NAMES.split()]
        replaced += [(runtime, name, ours) for ours, names in OTHER_NAMES.items() for name in names]
        for module, name, ours in [
            *replaced,
            *((driver, name, name) for name in ("launchKernel", "moduleGetFunction")),
        ]:
            _capsule_function("SetPointer", ctypes.c_int, pointer)(
                module.__pyx_capi__[name], self.library[f"host_{ours}"]
            )
        check = runtime.__pyx_capi__["check_status"]
        address = _capsule_function("GetPointer", pointer, pointer)(check, _capsule_function("GetName", pointer)(check))
        pointer.in_dll(self.library, "check_status").value = address
        self.on_launch = ctypes.PYFUNCTYPE(None, ctypes.c_ssize_t, ctypes.c_uint, ctypes.c_uint, pointer)(self._launch)
        pointer.in_dll(self.library, "on_launch").value = ctypes.cast(self.on_launch, pointer).value

    def _replace_python_calls(self):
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
        """Every array starts as NaN, also where the pool gives out memory again."""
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
        self.launches.append((self.sources[function], blocks * threads))
        if not self.dry:
            self.sources[function].on_host(blocks, threads, arguments)

    def free_pool(self):
        import cupy

        gc.collect()
        cupy.fft.config.get_plan_cache().clear()
        cupy.get_default_memory_pool().free_all_blocks()

    def reset(self, devices=1, capacity=2**36, dry=False):
        # CuPy makes its caches once, for as many cards as it then finds.
        self.devices = MOST_CARDS
        self.free_pool()
        for name in (*COUNTERS, "products"):
            setattr(self, name, 0)
        self.devices, self.capacity, self.dry, self.peak, self.launches = devices, capacity, dry, self.used, []
