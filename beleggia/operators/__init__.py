"""The three ways to sum the field of poles: the closed form, the Fourier route and the fast sum."""
