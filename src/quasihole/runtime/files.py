"""Write files so that a crash, a full disk or Ctrl-C never leaves half of one."""

import os
import tempfile
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from quasihole.errors import InputError

PathLike = str | os.PathLike[str]
PARTIAL_SUFFIX = ".partial"


def as_path(path: PathLike) -> Path:
    """A user's path, with ~ for their home."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"Expected a file's path, not {path!r}.")
    return Path(os.path.expanduser(path))  # noqa: PTH111  (Path's own fails on ~draft.nc.)


def write_failure(path: Path, error: OSError) -> InputError:
    """The error for a file that the system refused to write."""
    return InputError(
        f"Cannot write {path}: {error.strerror or error}. "
        "Choose an existing, writable folder with free space."
    )


def check_writable(path: PathLike) -> None:
    """Refuse, before any long work, a path that cannot be written."""
    target = as_path(path)
    try:
        if target.exists() and not target.is_file():
            raise InputError(f"Cannot write {target}: it is not a plain file. Give a file's name.")
        tempfile.TemporaryFile(dir=target.resolve().parent).close()
    except OSError as error:
        raise write_failure(target, error) from error


@contextmanager
def replacing(path: PathLike, durable: bool = True) -> Iterator[Path]:
    """Yield a scratch path, and move it over `path` once it is complete.

    A `durable` file is on the disk by then, and so outlasts a power cut.
    """
    check_writable(path)
    target = as_path(path).resolve()
    scratch = target.with_name(f".{uuid.uuid4().hex}{PARTIAL_SUFFIX}")
    try:
        yield scratch
        if durable:
            with scratch.open("r+b") as stream:
                os.fsync(stream.fileno())
        scratch.replace(target)
    except OSError as error:
        raise write_failure(Path(path), error) from error
    finally:
        scratch.unlink(missing_ok=True)


def read_bytes(path: PathLike, limit: float) -> bytes:
    """A file's content, or a clear error if it is unreadable or larger than `limit` bytes."""
    try:
        with as_path(path).open("rb") as stream:
            size = os.fstat(stream.fileno()).st_size
            if size > limit:
                raise InputError(
                    f"{path} has {size:,} bytes; the limit is {limit:,.0f}. Is it the right file?"
                )
            return stream.read(size or int(limit))
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
