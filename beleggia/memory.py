"""Refusing work that would not fit in memory, before any is taken."""

from pathlib import Path

ALWAYS_AFFORDABLE = 2**26


def free_memory() -> int:
    import psutil

    free = psutil.virtual_memory().available
    # A container's own limit, which the system's figure ignores.
    for limit_file in ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"):
        try:
            free = min(free, int(Path(limit_file).read_text()) - psutil.Process().memory_info().rss)
        except (OSError, ValueError):
            continue
    return free


def shortage(needed: float, free: float, purpose: str, where: str = "memory") -> MemoryError:
    return MemoryError(f"{purpose} needs {needed / 1e9:,.2f} GB of {where}, and {free / 1e9:,.2f} GB is free")


def affordable(needed: float) -> bool:
    return needed <= ALWAYS_AFFORDABLE or needed <= free_memory()


def require_memory(needed: float, purpose: str) -> None:
    if not affordable(needed):
        raise shortage(needed, free_memory(), purpose)
