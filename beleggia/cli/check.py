"""`beleggia check` lists the versions and the backends, and then tests or times each backend that is available."""

import platform
from argparse import Namespace
from importlib.metadata import PackageNotFoundError, version

from .. import __version__, backends
from ..backends.protocol import Backend
from ..tools.errors import BackendError, NoDeviceError
from . import speed, status
from .printing import print_facts
from .selftest import comparisons


def run(options: Namespace) -> int:
    facts = _versions()
    available = []
    failures = 0
    for name in backends.NAMES:
        try:
            backend = backends.select(name)
            facts[f"back end {name}"] = backend.describe()
            available.append(backend)
        except BackendError as error:
            facts[f"back end {name}"] = f"not available: {error}"
            # A machine without a GPU is in order, but one whose GPU cannot be used is not.
            if name == "cuda" and not isinstance(error, NoDeviceError):
                failures += 1
    print_facts(facts)
    print()

    if options.speed:
        for line in speed.table(available):
            print(line, flush=True)
    else:
        failures += _print_comparisons(available)
        print(f"\n{failures} failed" if failures else "\nall passed")
    return status.CHECK_FAILED if failures else status.SUCCESS


def _versions() -> dict[str, str]:
    versions = {"beleggia": __version__, "Python": f"{platform.python_version()} on {platform.platform()}"}
    for package in ("numpy", "scipy", "finufft"):
        try:
            versions[package] = version(package)
        except PackageNotFoundError:
            versions[package] = "not installed"
    return versions


def _print_comparisons(available: list[Backend]) -> int:
    """Print a line for each case as soon as it is tested, and return the number that failed."""
    print(f"{'back end':10}{'kernel':18}{'precision':11}{'difference':>11}{'allowed':>9}{'ms':>9}")
    failures = 0
    for backend in available:
        for result in comparisons(backend):
            verdict = "ok" if result.passed else f"FAILED {result.failure}".strip()
            figures = f"{result.difference:11.1e}{result.allowed:9.0e}{1e3 * result.seconds:9.1f}"
            print(f"{backend.name:10}{result.case_name:18}{result.precision:11}{figures}  {verdict}", flush=True)
            if not result.passed:
                failures += 1
    return failures
