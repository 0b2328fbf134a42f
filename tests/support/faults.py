"""A deliberate fault in the kernels, with which a test shows that a check can fail."""

import numpy as np

from beleggia import backends
from beleggia.backends.formulas import PANEL_FIELDS, PANEL_SOLID_ANGLES
from beleggia.backends.host import HostBackend
from beleggia.soft.panels.rings import Rings


def scale_the_sums(monkeypatch, factor):
    """Multiply every sum of the `cpu` and `numpy` back ends by `factor`. Zero stands for kernels that do nothing.

    Use it on new bodies, because a body keeps its solutions for χ. Only this function names the kernels' methods.
    """

    def wrap(owner, name, wrapper):
        method = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *arguments, **keywords: wrapper(method, *arguments, **keywords))

    def scale_what_is_returned(method, *arguments, **keywords):
        return factor * method(*arguments, **keywords)

    def scale_what_is_added(method, *arguments):
        *inputs, out = arguments
        added = np.zeros_like(out)
        method(*inputs, added)
        out += factor * added

    def scale_what_is_filled(method, backend, kernel, *arguments):
        method(backend, kernel, *arguments)
        # The other kernels prepare tables and series, whose sums are scaled where they are taken.
        if kernel in (PANEL_SOLID_ANGLES, PANEL_FIELDS):
            arguments[-1][...] *= factor

    # A real GPU must not take over the work, because its sums are not scaled.
    monkeypatch.setattr(backends, "_gpu_that_pays", lambda *_: None)
    wrap(HostBackend, "evaluate", scale_what_is_returned)
    wrap(HostBackend, "surface_transform", scale_what_is_returned)
    wrap(HostBackend, "synthesize", scale_what_is_returned)
    wrap(HostBackend, "add_listed", scale_what_is_added)
    wrap(HostBackend, "run", scale_what_is_filled)
    # A soft body of revolution has its own kernel, outside the back ends.
    wrap(Rings, "matrices", scale_what_is_returned)
