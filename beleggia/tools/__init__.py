"""Small tools that every other package may use, and that import from none of those.

No data flows through them in turn, so they are listed by purpose.

- Refusing and warning: `errors` has the exceptions and warnings, `arguments` checks users' arguments, `tolerances` has
  the limits on `tol`, and `memory` refuses work that would not fit.
- Numbers: `constants` has the physical constants, and `arrays` has NumPy helpers and the order of a tensor's
  components.
- Running work: `threads` shares it among threads, and `caching` keeps its results. For a batch, `processes` numbers
  the workers, and `separate_processes` is a pool that survives a worker's death.
- Showing it: `progress` draws the progress bar, and `display` formats results.

A check for a new kind of argument goes in `arguments`. A helper belongs here only if several packages need it.
"""
