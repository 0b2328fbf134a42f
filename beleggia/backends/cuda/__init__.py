"""The back end that runs on an NVIDIA GPU through CuPy."""
