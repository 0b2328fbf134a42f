"""The back end that runs on an NVIDIA GPU through CuPy. It runs the same C++ as the cpu back end.

    device      finds the GPU, estimates its speed, and explains its failures.
    backend     has the methods of `protocol.Backend`, and keeps account of the GPU's memory.
    transforms  has the FFTs, and the non-uniform FFT of `surface_transform`.
    synthesis   puts the Fourier method's field together.
    kernels     writes a CuPy kernel about each function of `kernels/`, and launches it within set limits.
    downloads   copies results to the host while the GPU goes on working.

A `Formula` or `Kernel` that is declared in `formulas.py` needs only its header listed in `kernels.HEADERS`. Work that
only the GPU does, such as spreading, gets an entry in `kernels.SOURCES`. Without a GPU, `tests/support/host_gpu` runs
all of this on host memory.
"""
