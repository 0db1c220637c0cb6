"""How much memory this process may still take."""

from collections.abc import Iterator
from pathlib import Path

import psutil

GIGABYTE = 1e9

# Per version of Linux control groups: the folder, then the files of the limit and of the usage.
_CONTROL_GROUPS = (
    ("", "memory.max", "memory.current"),
    ("memory", "memory.limit_in_bytes", "memory.usage_in_bytes"),
)


def available_memory() -> float:
    """Free bytes, within the limits of any container or batch job around this process."""
    return float(min([psutil.virtual_memory().available, *control_group_room()]))


def control_group_room(
    root: Path = Path("/sys/fs/cgroup"), membership: Path = Path("/proc/self/cgroup")
) -> Iterator[int]:
    """The bytes left under each limit, from this process's control group up to the root."""
    try:
        groups = [Path(line.split(":", 2)[2]) for line in membership.read_text().splitlines()]
    except (OSError, IndexError):
        return
    for group in {ancestor for own in groups for ancestor in (own, *own.parents)}:
        for mount, limit, usage in _CONTROL_GROUPS:
            folder = root / mount / str(group).lstrip("/")
            try:
                room = int((folder / limit).read_text()) - int((folder / usage).read_text())
            except (OSError, ValueError):  # Not this version, or "max": no limit.
                continue
            yield room + _reclaimable(folder)


def _reclaimable(folder: Path) -> int:
    """Cached files count as usage, but the kernel gives their memory back."""
    try:
        counts = dict(line.split() for line in (folder / "memory.stat").read_text().splitlines())
        return int(counts.get("inactive_file", 0)) + int(counts.get("active_file", 0))
    except (OSError, ValueError):
        return 0
