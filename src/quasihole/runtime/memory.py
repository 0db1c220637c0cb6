"""How much memory this process may still take."""

import sys
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import psutil

GIGABYTE = 1e9


class _Version(NamedTuple):
    """Where one version of Linux control groups keeps its numbers."""

    mount: str
    limits: tuple[str, ...]
    usage: str
    prefix: str
    """Of the counters that include a group's children, as its usage does."""


_UNIFIED = _Version("", ("memory.max", "memory.high"), "memory.current", "")
_LEGACY = _Version("memory", ("memory.limit_in_bytes",), "memory.usage_in_bytes", "total_")


def available_memory() -> float:
    """Free bytes, within the limits of any container, batch job, ulimit or Dask worker."""
    rooms = [psutil.virtual_memory().available, *control_group_room(), *_process_room()]
    return float(max(min(rooms), 0))


def _process_room() -> Iterator[int]:
    used = psutil.Process().memory_info()
    if sys.platform == "linux":  # Other systems do not enforce these.
        import resource

        for name, usage in [(resource.RLIMIT_AS, used.vms), (resource.RLIMIT_DATA, used.data)]:
            if (limit := resource.getrlimit(name)[0]) != resource.RLIM_INFINITY:
                yield limit - usage
    if distributed := sys.modules.get("distributed"):
        try:
            manager = distributed.get_worker().memory_manager
        except ValueError:  # This is no task on a worker.
            return
        if manager.memory_limit:
            yield int(manager.memory_limit * (manager.memory_pause_fraction or 1)) - used.rss


def control_group_room(
    root: Path = Path("/sys/fs/cgroup"), membership: Path = Path("/proc/self/cgroup")
) -> Iterator[int]:
    """The bytes left under each limit, from this process's control group up to the root."""
    for line in _lines(membership):
        controllers, _, location = line.partition(":")[2].partition(":")
        if controllers and "memory" not in controllers.split(","):
            continue
        version = _LEGACY if controllers else _UNIFIED
        for group in (Path(location), *Path(location).parents):
            folder = root / version.mount / str(group).lstrip("/")
            limits = [size for name in version.limits for size in _sizes(folder / name)]
            for usage in _sizes(folder / version.usage) if limits else ():
                yield min(limits) - usage + _reclaimable(folder, version.prefix)


def _reclaimable(folder: Path, prefix: str) -> int:
    """Cached files count as usage, but the kernel gives their memory back."""
    counters = (line.partition(" ") for line in _lines(folder / "memory.stat"))
    names = (f"{prefix}inactive_file", f"{prefix}active_file")
    return sum(int(size) for name, _, size in counters if name in names)


def _sizes(path: Path) -> list[int]:
    """A file's number, unless it is missing or "max"."""
    return [int(line) for line in _lines(path) if line.isdigit()]


def _lines(path: Path) -> list[str]:
    try:
        return path.read_text().splitlines()
    except OSError:
        return []
