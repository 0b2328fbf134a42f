"""`beleggia check`"""

import platform
from argparse import Namespace
from importlib.metadata import PackageNotFoundError, version

from .. import __version__, backends
from ..tools.errors import BackendError, NoDeviceError
from . import speed
from .printing import print_facts
from .selftest import comparisons

MISMATCH = 1


def run(options: Namespace) -> int:
    facts = {"beleggia": __version__, "Python": f"{platform.python_version()} on {platform.platform()}"}
    for package in ("numpy", "scipy", "finufft"):
        try:
            facts[package] = version(package)
        except PackageNotFoundError:
            facts[package] = "not installed"
    found, failures = [], 0
    for name in backends.NAMES:
        try:
            engine = backends.select(name)
            facts[f"back end {name}"] = engine.describe()
            found.append(engine)
        except BackendError as error:
            facts[f"back end {name}"] = f"not available: {error}"
            failures += name == "cuda" and not isinstance(error, NoDeviceError)
    print_facts(facts)
    if options.speed:
        print()
        for line in speed.table(found):
            print(line, flush=True)
        return MISMATCH if failures else 0

    print(f"\n{'back end':10}{'kernel':18}{'precision':11}{'difference':>11}{'allowed':>9}{'ms':>9}")
    for engine in found:
        for result in comparisons(engine):
            verdict = "ok" if result.passed else f"FAILED {result.failure}".strip()
            figures = f"{result.difference:11.1e}{result.allowed:9.0e}{1e3 * result.seconds:9.1f}"
            print(f"{engine.name:10}{result.kernel:18}{result.precision:11}{figures}  {verdict}", flush=True)
            failures += not result.passed
    print(f"\n{failures} failed" if failures else "\nall passed")
    return MISMATCH if failures else 0
