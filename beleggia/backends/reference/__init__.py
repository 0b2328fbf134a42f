"""Every formula and kernel in readable NumPy. Each module explains a header of the same name in `kernels/`."""
