"""Refusing work that would not fit in memory, before any is taken."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

ALWAYS_AFFORDABLE = 2**26
# For each version of control groups: its files of the limit and of the use, and the use that is only a cache of files.
CGROUP_FILES = {
    "cgroup2": ("memory.max", "memory.current", ("active_file", "inactive_file")),
    "cgroup": ("memory.limit_in_bytes", "memory.usage_in_bytes", ("total_active_file", "total_inactive_file")),
}


def free_memory() -> int:
    """The least that the system, the process's own limits and its control groups leave."""
    import psutil

    own = psutil.Process().memory_info()
    return max(min([psutil.virtual_memory().available, *_under_ulimit(own), *under_cgroups(Path("/"), own.rss)]), 0)


def _under_ulimit(own: Any) -> Iterator[int]:
    if sys.platform == "linux":
        import resource

        for kind, used in ((resource.RLIMIT_AS, own.vms), (resource.RLIMIT_DATA, own.data)):
            if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
                yield limit - used


def under_cgroups(root: Path, resident: int) -> Iterator[int]:
    """What is left in the process's control group and in each above it; a scheduler may limit any of them."""
    for kind, folder in _cgroup_folders(root):
        limit_file, use_file, caches = CGROUP_FILES[kind]
        if (limit := _text(folder / limit_file)).isdecimal():
            statistics = dict(line.split()[:2] for line in _text(folder / "memory.stat").splitlines() if " " in line)
            use = int(_text(folder / use_file) or 0) - sum(int(statistics.get(name, 0)) for name in caches)
            yield int(limit) - max(use, resident)


def _cgroup_folders(root: Path) -> Iterator[tuple[str, Path]]:
    # The group that each version shows at its mount point, and that point.
    mounts = {"cgroup2": ("/", "/sys/fs/cgroup"), "cgroup": ("/", "/sys/fs/cgroup/memory")}
    for line in _text(root / "proc/self/mountinfo").splitlines():
        place, _, system = (part.split() for part in line.partition(" - "))
        if system[:1] == ["cgroup2"] or (system[:1] == ["cgroup"] and "memory" in system[-1].split(",")):
            mounts[system[0]] = place[3], place[4]
    groups = dict.fromkeys(mounts, "/")
    for line in _text(root / "proc/self/cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if not controllers or "memory" in controllers.split(","):
            groups["cgroup" if controllers else "cgroup2"] = group
    for kind, (shown, point) in mounts.items():
        below = Path(groups[kind].removeprefix(shown).lstrip("/"))
        yield from ((kind, root / point.lstrip("/") / group) for group in (below, *below.parents))


def _text(path: Path) -> str:
    try:
        return path.read_text().strip()
    except (OSError, ValueError):
        return ""


def shortage(needed: float, free: float, purpose: str, where: str = "memory") -> MemoryError:
    return MemoryError(f"{purpose} needs {needed / 1e9:,.2f} GB of {where}, and {free / 1e9:,.2f} GB is free")


def affordable(needed: float) -> bool:
    return needed <= ALWAYS_AFFORDABLE or needed <= free_memory()


def require_memory(needed: float, purpose: str) -> None:
    if not affordable(needed):
        raise shortage(needed, free_memory(), purpose)
