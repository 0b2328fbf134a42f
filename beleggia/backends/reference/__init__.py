"""Every formula and kernel in readable NumPy: the numpy back end, against which the other two are checked.

Each module is the *twin* of the header of the same name in `kernels/` or `kernels/cpu/`. It uses the same symbols, and
does without the header's shortcuts. The header's opening comment gives the details of its table.

    the direct method     face_rows → facet → closed_form, for flat faces; ellipsoid and revolution → curved, for
                          curved bodies; far_field, for a body seen from afar
    the multipole method  trees → moments → translation → harmonics
    the Fourier method    amplitude → window → fft, and tiles → near_surface
    soft bodies           panel_integrals from close by, and point_sources from afar
    the electron phase    projection

`rows` reads the tables of faces, and `guards` names the numbers that keep divisions finite.

A formula's twin takes `(numbers, first, last, points, out)`, and an item kernel's takes `(first, last, *arguments)`;
see `formulas.py`. Change a formula here first, then in its header, and run `beleggia check`.
"""
