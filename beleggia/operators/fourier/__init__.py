"""The Fourier sum (Beleggia and De Graef, J. Magn. Magn. Mater. 263, L1, 2003), made exact to a tolerance.

The tensor's transform is N(k) = D(k) k kᵀ / k², where D is the shape amplitude, so inverse FFTs give it on a grid.
Taken plainly, that rings at the faces and includes the grid's periodic images. So the field is built from three parts:

    N = fine + coarse + near-surface.

A window (window.py) ends the spectrum smoothly, which blurs the field only within the window's *reach* of the surface.
What it removed there has a closed form (near_surface.py). A window of a far lower cutoff splits the rest (split.py)
into a short-ranged fine part for the FFTs, and a coarse part of few modes (coarse.py). Neither sees periodic images.
spectrum.py gives D(k), and fourier_sum.py joins the parts.

Transforms are f(k) = ∫ f(x) exp(-ik·x) dx. For H, i σ(k) takes the place of D(k) k, so that H(k) = -k i σ(k) / k² with
the charge density σ. A periodic grid wants the images, so it has no coarse part, and each image has a near-surface
term.
"""
