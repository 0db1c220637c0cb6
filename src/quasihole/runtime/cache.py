"""Costly arrays, kept in the user's cache folder. The cache can fail without harm."""

import contextlib
import functools
import hashlib
import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import platformdirs

from quasihole.arrays import Array
from quasihole.errors import InputError
from quasihole.runtime.files import PARTIAL_SUFFIX, as_path, replacing
from quasihole.runtime.memory import GIGABYTE

Matrices = list[Array]

DEFAULT_GIGABYTES = 4.0
CHECKPOINT_SECONDS = 60
"""The most work on a basis that is lost when a job is killed."""
MAX_ENTRIES = 500
_ABANDONED_AFTER_SECONDS = 3600


@dataclass(frozen=True)
class Entry:
    """One file in the cache."""

    path: Path
    size: int
    last_used: float

    @property
    def description(self) -> str:
        """What the entry holds, in words."""
        try:
            with self.path.open("rb") as stream, np.load(stream) as stored:
                return str(stored["description"])
        except Exception:  # Damage shows as any of a dozen exceptions.
            return "(damaged)"


def folder() -> Path:
    """The cache's folder, under XDG_CACHE_HOME if that is set."""
    base = os.environ.get("XDG_CACHE_HOME")
    return as_path(base) / "quasihole" if base else platformdirs.user_cache_path("quasihole")


def capacity() -> float:
    """The cache's bound in bytes, from QUASIHOLE_CACHE_GB."""
    setting = os.environ.get("QUASIHOLE_CACHE_GB") or DEFAULT_GIGABYTES
    try:
        return float(setting) * GIGABYTE
    except ValueError:
        raise InputError(f"QUASIHOLE_CACHE_GB is '{setting}'. Set it to a number.") from None


def is_writable() -> bool:
    """Whether the cache takes new entries."""
    nearest = next(path for path in (folder(), *folder().parents) if os.path.exists(path))  # noqa: PTH110
    return capacity() > 0 and os.path.isdir(nearest) and os.access(nearest, os.W_OK)  # noqa: PTH112


@functools.cache
def code_version() -> str:
    """A digest of the package's source, so that no entry outlives the code that made it."""
    digest = hashlib.sha256()
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    return digest.hexdigest()


def entries(pattern: str = "*.npz") -> list[Entry]:
    """The cache's files, the most recently used first."""
    found = []
    with contextlib.suppress(OSError):
        for path in folder().glob(pattern):
            with contextlib.suppress(OSError):  # Another run may just have evicted it.
                status = path.stat()
                found.append(Entry(path, status.st_size, status.st_mtime))
    return sorted(found, key=lambda entry: -entry.last_used)


def clear() -> int:
    """Delete every entry, and return the bytes freed."""
    return sum(_remove(entry) for entry in entries() + entries(f".*{PARTIAL_SUFFIX}"))


def cached(
    description: str,
    inputs: object,
    compute: Callable[[], Matrices],
    use: bool,
    least_seconds: float = 0,
) -> Matrices:
    """The matrices stored for these inputs, or else `compute`'s.

    Those are then stored, unless they took less than `least_seconds`.
    """
    if not use or capacity() <= 0:
        return compute()
    path = _path(description, inputs)
    matrices = _load(path)
    if matrices is None:
        began = time.perf_counter()
        # As they will be when loaded, so that a warm run repeats a cold one to the last bit.
        matrices = [np.ascontiguousarray(matrix) for matrix in compute()]
        if time.perf_counter() - began >= least_seconds:
            _store(path, description, matrices)
    return matrices


class Checkpoint:
    """The state of a long iteration, so that a job that is killed can go on from there."""

    def __init__(self, description: str, inputs: object, use: bool) -> None:
        self._description, self._saved = description, time.monotonic()
        self._path = _path(description, inputs) if use and capacity() > 0 else None

    def load(self) -> tuple[int, Matrices]:
        """The steps that are done, and the matrices after them."""
        stored = _load(self._path) if self._path else None
        return (int(stored[0].item()), stored[1:]) if stored else (0, [])

    def is_due(self) -> bool:
        """Whether enough work has been done since the last save."""
        return bool(self._path) and time.monotonic() - self._saved >= CHECKPOINT_SECONDS

    def save(self, steps: int, matrices: Matrices) -> None:
        """Replace the stored state."""
        assert self._path
        _store(self._path, self._description, [np.full((1, 1), steps, np.float32), *matrices])
        self._saved = time.monotonic()

    def discard(self) -> None:
        """Delete the stored state, once the iteration is over."""
        if self._path:
            _remove(Entry(self._path, 0, 0))


def _path(description: str, inputs: object) -> Path:
    key = hashlib.sha256(repr((code_version(), description, inputs)).encode()).hexdigest()
    return folder() / f"{key[:32]}.npz"


def _load(path: Path) -> Matrices | None:
    try:
        with path.open("rb") as stream, np.load(stream) as stored:  # Zip checks every checksum.
            shapes, kinds = stored["shapes"], list(map(np.dtype, stored["kinds"]))
            sizes = shapes.prod(axis=1) * [kind.itemsize for kind in kinds]
            parts = zip(np.split(stored["data"], np.cumsum(sizes)[:-1]), kinds, shapes, strict=True)
            matrices = [part.copy().view(kind).reshape(shape) for part, kind, shape in parts]
    except Exception:  # Missing, or damaged in any way: compute again.
        return None
    with contextlib.suppress(OSError):
        os.utime(path)
    return matrices


def _store(path: Path, description: str, matrices: Matrices) -> None:
    if not 0 < sum(matrix.nbytes for matrix in matrices) < capacity():
        return
    with contextlib.suppress(OSError, InputError):
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(path, durable=False) as scratch, scratch.open("wb") as stream:
            np.savez(
                stream,
                description=description,
                shapes=[matrix.shape for matrix in matrices],
                kinds=[matrix.dtype.str for matrix in matrices],
                data=np.concatenate([matrix.ravel().view(np.uint8) for matrix in matrices]),
            )
    room = capacity()
    for count, entry in enumerate(entries()):
        room -= entry.size
        if room < 0 or count >= MAX_ENTRIES:
            _remove(entry)
    for entry in entries(f".*{PARTIAL_SUFFIX}"):
        if time.time() - entry.last_used > _ABANDONED_AFTER_SECONDS:
            _remove(entry)


def _remove(entry: Entry) -> int:
    try:
        entry.path.unlink()
    except OSError:
        return 0
    return entry.size
