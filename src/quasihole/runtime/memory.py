"""How much memory this process may still take."""

import contextlib
import os
import sys
from collections.abc import Iterator
from contextvars import ContextVar
from pathlib import Path
from typing import NamedTuple

import psutil

from quasihole.errors import MemoryLimitError

GIGABYTE = 1e9
_LIBRARY_BYTES, _BUFFER_BYTES, _MOST_THREADS = 95e6, 43e6, 64
"""OpenBLAS as the wheels build it: its code, a thread's buffer and stack, and its most threads."""
_COMPILER_BYTES = 4e8
"""The address space that Numba and LLVM take while they compile."""
_OWN_BYTES = 2e8
"""What the package and its libraries take before any job."""
_others: ContextVar[float | None] = ContextVar("others", default=None)


class _Version(NamedTuple):
    """Where one version of Linux control groups keeps its numbers."""

    mount: str
    limits: tuple[str, ...]
    usage: str
    prefix: str
    """The prefix of the counters that include a group's children, as its usage does."""


_UNIFIED = _Version("", ("memory.max", "memory.high"), "memory.current", "")
_LEGACY = _Version("memory", ("memory.limit_in_bytes",), "memory.usage_in_bytes", "total_")


def available_memory() -> float:
    """Free bytes, within the limits of any container, batch job, ulimit or Dask worker."""
    rooms = [psutil.virtual_memory().available, *control_group_room(), *_process_room()]
    return float(max(min(rooms), 0))


def memory_limit(gigabytes: float | None) -> float:
    """The bytes that a job may take: those that the user allows, or else those that are free."""
    return gigabytes * GIGABYTE if gigabytes else available_memory()


@contextlib.contextmanager
def counting_memory() -> Iterator[None]:
    """Let `job_memory` leave out what the user's program holds now, unless it does so already."""
    if _others.get() is not None:
        yield
        return
    token = _others.set(max(_resident() - _OWN_BYTES, 0))
    try:
        yield
    finally:
        _others.reset(token)


def job_memory() -> float:
    """The bytes that this job would now take as a process of its own."""
    others = _others.get()
    return 0 if others is None else _resident() - others


def _resident() -> float:
    return float(psutil.Process().memory_info().rss)


def check_room_for_blas() -> None:
    """Refuse to start under a `ulimit` that BLAS would not survive. It retries for ever."""
    for flag, room in _ulimit_room().items():
        if room < 0 and _libraries_to_load():
            raise MemoryLimitError(
                f"The limit 'ulimit {flag}' leaves too little memory for the linear algebra "
                f"libraries. Raise it by at least {-room / 1e6:.0f} MB, or start with fewer "
                "threads, as in OMP_NUM_THREADS=1."
            )


def has_room_for_compiler() -> bool:
    """Whether every `ulimit` leaves room for Numba. LLVM would abort the process."""
    return all(room > _compiler_reserve() for room in _ulimit_room().values())


def check_room_for_compiler() -> None:
    """Refuse a job that needs Numba, if it does not."""
    if not has_room_for_compiler():
        raise MemoryLimitError(
            "The limit 'ulimit' leaves too little memory for the compiler. Raise it by at least "
            f"{(_compiler_reserve() - min(_ulimit_room().values())) / 1e6:.0f} MB."
        )


def _compiler_reserve() -> float:
    return 0 if "numba" in sys.modules else _COMPILER_BYTES


def _ulimit_room() -> dict[str, float]:
    """The bytes left under each of this process's limits, once BLAS has taken what it will."""
    if sys.platform != "linux":  # Other systems do not enforce them.
        return {}
    import resource

    kinds = {"-v": (resource.RLIMIT_AS, "vms"), "-d": (resource.RLIMIT_DATA, "data")}
    return {
        flag: limit - getattr(psutil.Process().memory_info(), usage) - _blas_reserve()
        for flag, (kind, usage) in kinds.items()
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY
    }


def _libraries_to_load() -> int:
    """How many of NumPy's and SciPy's BLAS this process has not loaded yet."""
    return sum(name not in sys.modules for name in ("numpy", "scipy.linalg"))


def _blas_reserve() -> float:
    """The address space that NumPy's and SciPy's OpenBLAS have yet to map, each on its own."""
    settings = (os.environ.get(f"{name}_NUM_THREADS", "") for name in ("OPENBLAS", "OMP"))
    asked = next((int(each) for each in settings if each.isdigit() and int(each)), _MOST_THREADS)
    threads = min(asked, len(psutil.Process().cpu_affinity()), _MOST_THREADS)
    missing = _libraries_to_load()
    # Each maps a buffer for every thread as it loads, and one for every thread that then calls it.
    return missing * (_LIBRARY_BYTES + (threads - 1) * _BUFFER_BYTES) + 2 * threads * _BUFFER_BYTES


def _process_room() -> Iterator[float]:
    yield from _ulimit_room().values()
    if distributed := sys.modules.get("distributed"):
        try:
            manager = distributed.get_worker().memory_manager
        except ValueError:  # This is no task on a worker.
            return
        if manager.memory_limit:
            yield (
                int(manager.memory_limit * (manager.memory_pause_fraction or 1))
                - psutil.Process().memory_info().rss
            )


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
        return path.read_text(errors="replace").splitlines()
    except OSError:
        return []
