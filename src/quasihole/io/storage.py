"""Result files. The suffix chooses the format in writing, and the content in reading."""

import warnings

from quasihole.errors import InputError
from quasihole.io.csv_form import from_csv, header_of, to_csv
from quasihole.io.json_form import from_json, to_json
from quasihole.io.netcdf import from_netcdf, to_netcdf
from quasihole.io.plain_table import to_plain_table
from quasihole.io.record import FORMAT_VERSION, STUDY, Record, from_record, strict_json, to_record
from quasihole.io.sweep import FAILURE, Sweep
from quasihole.results.inputs import with_particles
from quasihole.results.result import Result
from quasihole.runtime.files import PathLike, as_path, read_bytes, replacing
from quasihole.runtime.memory import available_memory
from quasihole.runtime.text import decode

_OTHER_FORMATS = (".txt", ".tsv", ".npy", ".npz", ".mat", ".pkl", ".xlsx", ".png", ".pdf", ".vec")
_HEAD_BYTES = 4000
"""Enough to tell the format by."""


def save(result: Result | Sweep, path: PathLike, quantity: str | None = None) -> None:
    """Write a whole result to a file, or one of its quantities as a plain table.

    An existing file is replaced only once the new one is complete.

    Parameters
    ----------
    result : Result or Sweep
        What a measurement, a study or `load` gave.
    path : str or os.PathLike
        A whole result is written as .json, as .csv, or else as NetCDF-4, and `load` reads it back.
    quantity : str, optional
        The name of one field, such as ``"profile"``. The table then has a column for each of its
        axes, one for the value and one for the error: with commas in a .csv, and else with tabs.
        Bosons are named in a last column of a .csv, and else in a comment.

    Returns
    -------
    None
        The file is all that it leaves.

    Examples
    --------
    >>> import numpy as np, quasihole as qh
    >>> result = qh.density(qh.Plane(qh.state("laughlin"), 1e-2).with_quasiholes([0]))
    >>> qh.save(result, "quasihole.nc")
    >>> qh.save(result, "profile.txt", quantity="profile")
    >>> np.loadtxt("profile.txt").shape[1]
    3
    """
    if not isinstance(result, Result | Sweep):
        raise InputError(
            f"Cannot save a {type(result).__name__}. Give the result of a measurement."
        )
    suffix = as_path(path).suffix.lower()
    if suffix in _OTHER_FORMATS and quantity is None:
        message = f"{path} holds NetCDF-4, whatever its name says. Use .nc, .json or .csv."
        warnings.warn(message, stacklevel=2)
    if isinstance(result, Sweep):
        inputs = strict_json(with_particles(result.inputs))
        record = Record(result.record.variables, result.record.attributes | {"inputs": inputs})
    else:
        record = to_record(result)
    if quantity is not None:
        check_table_path(path)
        data = to_plain_table(record, quantity, commas=suffix == ".csv").encode()
    elif suffix == ".json":
        data = f"{to_json(result, whole=True)}\n".encode()
    else:
        data = to_csv(record).encode() if suffix == ".csv" else to_netcdf(record)
    with replacing(path) as scratch:
        scratch.write_bytes(data)


def check_table_path(path: PathLike) -> None:
    """Refuse to put a plain table under a name that promises another format."""
    if as_path(path).suffix.lower() not in (".csv", ".txt", ".tsv", ".dat", ""):
        raise InputError(
            f"One quantity is written as a plain table, not to {path}. Use .csv or .txt."
        )


def load(path: PathLike) -> Result | Sweep:
    """Read a whole result that `save`, ``--out`` or a study wrote.

    Parameters
    ----------
    path : str or os.PathLike
        A NetCDF-4, JSON or CSV file. Its content tells the format, whatever its name.

    Returns
    -------
    Result or Sweep
        The result with its errors, inputs and warnings, as the measurement gave it.

    Examples
    --------
    >>> import quasihole as qh
    >>> qh.save(qh.ground(qh.Cylinder(qh.state("laughlin"), 8, 4)), "ground.json")
    >>> qh.load("ground.json").inputs["perimeter"]
    8.0
    """
    record = _read(path)
    if str(record.attributes.get("format")) != "quasihole":
        raise InputError(f"{path} was not written by quasihole. Open it with xarray or h5py.")
    try:
        if (version := int(record.attributes["format_version"])) > FORMAT_VERSION:
            raise InputError(
                f"{path} has the format version {version}, newer than this release's "
                f"{FORMAT_VERSION}. Upgrade quasihole."
            )
        if record.attributes["kind"] == STUDY and FAILURE in record.variables:
            return Sweep(record)
        return from_record(record)
    except InputError:
        raise
    except (KeyError, IndexError, TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged or was edited ({error}). Compute it again.") from error


def _read(path: PathLike) -> Record:
    data = read_bytes(path, available_memory() / 4)
    start = decode(data[:_HEAD_BYTES])
    try:
        if start.lstrip().startswith("{"):
            return from_json(decode(data))
        if not data.startswith(b"\x89HDF") and (header := header_of(start)):
            return from_csv(decode(data), *header)
        return from_netcdf(data)
    except InputError as error:
        raise InputError(
            f"{path} is no whole result: {error}. Rows and columns may be in any order, but "
            "each must be there once. Restore it, or write the file again."
        ) from None
    except Exception as error:  # HDF5 reports damage in many ways.
        raise InputError(
            f"{path} is truncated, damaged or not a NetCDF-4, JSON or CSV result. "
            "Give a file from --out, or copy it again."
        ) from error
