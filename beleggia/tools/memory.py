"""Refusing work that would not fit in memory, before any is taken.

Linux usually grants an allocation that is too large, and kills the process once it is used. So callers estimate their
need and pass it to `require_memory`, which raises a `MemoryError` instead. Three things limit the free memory: the
machine, the process's `ulimit`, and its control groups, by which containers and job schedulers set their limits.
All sizes are in bytes.
"""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

# A need up to this size is not checked, since finding the free memory reads several files and would slow small calls.
ALWAYS_AFFORDABLE = 2**26


class CgroupFiles(NamedTuple):
    """The names under which one version of control groups reports on memory."""

    limit: str
    usage: str
    # These entries of memory.stat count cached files. They are part of the usage, but are given up on demand.
    reclaimable: tuple[str, ...]


class CgroupMount(NamedTuple):
    """The folder at which a hierarchy of control groups is mounted, and the group that this folder shows."""

    folder: str
    group: str


# The keys are the types of file system of version 2 and version 1.
CGROUP_FILES = {
    "cgroup2": CgroupFiles("memory.max", "memory.current", ("active_file", "inactive_file")),
    "cgroup": CgroupFiles(
        "memory.limit_in_bytes", "memory.usage_in_bytes", ("total_active_file", "total_inactive_file")
    ),
}
USUAL_MOUNTS = {"cgroup2": CgroupMount("/sys/fs/cgroup", "/"), "cgroup": CgroupMount("/sys/fs/cgroup/memory", "/")}


def require_memory(needed: float, purpose: str) -> None:
    """Raise a `MemoryError` that begins with `purpose`, unless this much is free."""
    if not affordable(needed):
        raise shortage(needed, free_memory(), purpose)


def affordable(needed: float) -> bool:
    return needed <= ALWAYS_AFFORDABLE or needed <= free_memory()


def shortage(needed: float, free: float, purpose: str, where: str = "memory") -> MemoryError:
    return MemoryError(f"{purpose} needs {needed / 1e9:,.2f} GB of {where}, and {free / 1e9:,.2f} GB is free")


def free_memory() -> int:
    """Return the least that the machine, the process's own limits and its control groups leave."""
    import psutil

    usage = psutil.Process().memory_info()
    remainders = [psutil.virtual_memory().available, *_under_ulimit(usage), *under_cgroups(Path("/"), usage.rss)]
    return max(min(remainders), 0)


def _under_ulimit(usage: Any) -> Iterator[int]:
    """Yield what is left under `ulimit -v` and `ulimit -d`, where those are set. `usage` is psutil's `memory_info`."""
    if sys.platform == "linux":
        import resource

        for kind, used in ((resource.RLIMIT_AS, usage.vms), (resource.RLIMIT_DATA, usage.data)):
            soft_limit, _ = resource.getrlimit(kind)
            if soft_limit != resource.RLIM_INFINITY:
                yield soft_limit - used


def under_cgroups(root: Path, resident: int) -> Iterator[int]:
    """Yield what is left in the process's control group and in each above it, since a scheduler may limit any.

    `root` is the root of the file system. `resident` is the process's own use, which is the least that a group uses.
    """
    groups = _groups_of_process(root)
    for version, mount in _cgroup_mounts(root).items():
        files = CGROUP_FILES[version]
        innermost = Path(groups[version].removeprefix(mount.group).lstrip("/"))
        for group in (innermost, *innermost.parents):
            folder = root / mount.folder.lstrip("/") / group
            limit = _text_or_empty(folder / files.limit)
            # A group with no limit has no such file, or has "max" in it.
            if limit.isdecimal():
                yield int(limit) - max(_usage_without_cache(folder, files), resident)


def _usage_without_cache(folder: Path, files: CgroupFiles) -> int:
    usage = int(_text_or_empty(folder / files.usage) or 0)
    lines = _text_or_empty(folder / "memory.stat").splitlines()
    statistics = dict(line.split()[:2] for line in lines if " " in line)
    return usage - sum(int(statistics.get(name, 0)) for name in files.reclaimable)


def _cgroup_mounts(root: Path) -> dict[str, CgroupMount]:
    """Return where each version is mounted.

    A line of mountinfo reads "<id> <parent> <device> <group> <folder> ... - <type> <source> <options>".
    """
    mounts = dict(USUAL_MOUNTS)
    for line in _text_or_empty(root / "proc/self/mountinfo").splitlines():
        mount_text, _, file_system_text = line.partition(" - ")
        file_system = file_system_text.split()
        version = file_system[0] if file_system else ""
        # Version 1 has a hierarchy for each controller, and version 2 has one for all.
        if version == "cgroup2" or (version == "cgroup" and "memory" in file_system[-1].split(",")):
            group, folder = mount_text.split()[3:5]
            mounts[version] = CgroupMount(folder, group)
    return mounts


def _groups_of_process(root: Path) -> dict[str, str]:
    """Return the process's group in each version, from lines that read "<id>:<controllers>:<group>"."""
    groups = dict.fromkeys(CGROUP_FILES, "/")
    for line in _text_or_empty(root / "proc/self/cgroup").splitlines():
        _, controllers, group = line.split(":", 2)
        if not controllers:
            groups["cgroup2"] = group
        elif "memory" in controllers.split(","):
            groups["cgroup"] = group
    return groups


def _text_or_empty(path: Path) -> str:
    try:
        return path.read_text().strip()
    except (OSError, ValueError):
        return ""
