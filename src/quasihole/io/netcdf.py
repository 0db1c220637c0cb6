"""Result files: self-describing NetCDF-4, which xarray and h5py open without this package."""

import contextlib
import io
import sys

from quasihole.errors import InputError
from quasihole.io.record import FORMAT_VERSION, Record, Variable, from_record, to_record
from quasihole.io.sweep import FAILURE, KIND, Sweep
from quasihole.results.result import Result
from quasihole.runtime.files import PathLike, read_bytes, replacing
from quasihole.runtime.memory import available_memory


def save(result: Result | Sweep, path: PathLike) -> None:
    """Write a result. An existing file is replaced only once the new one is complete."""
    if not isinstance(result, Result | Sweep):
        raise InputError(
            f"Cannot save a {type(result).__name__}. Give the result of a measurement."
        )
    dataset = (result.record if isinstance(result, Sweep) else to_record(result)).to_dataset()
    checked = {
        name: {"fletcher32": True}
        for name, x in dataset.variables.items()
        if x.ndim and x.size and x.dtype.kind in "fi"
    }
    # HDF5 does not recover from a full disk, so it writes to memory.
    stream = io.BytesIO()
    with _without_cluster():
        dataset.to_netcdf(stream, engine="h5netcdf", encoding=checked)
    with replacing(path) as scratch:
        scratch.write_bytes(stream.getbuffer())


def _without_cluster() -> contextlib.AbstractContextManager[object]:
    """While a Dask client is open, xarray would ask its scheduler for a lock on the file."""
    dask = sys.modules.get("dask")
    return dask.config.set(scheduler="synchronous") if dask else contextlib.nullcontext()


def load(path: PathLike) -> Result | Sweep:
    """Read what `save`, `--out` or a study wrote."""
    record = _read(path)
    if str(record.attributes.get("format")) != "quasihole":
        raise InputError(f"{path} was not written by quasihole. Open it with xarray or h5py.")
    try:
        if (version := int(record.attributes["format_version"])) > FORMAT_VERSION:
            raise InputError(
                f"{path} has the format version {version}, newer than this release's "
                f"{FORMAT_VERSION}. Upgrade quasihole."
            )
        if record.attributes["kind"] == KIND and FAILURE in record.variables:
            return Sweep(record)
        return from_record(record)
    except InputError:
        raise
    except (KeyError, IndexError, TypeError, ValueError) as error:
        raise InputError(f"{path} is damaged or was edited ({error}). Compute it again.") from error


def _read(path: PathLike) -> Record:
    import xarray

    data = read_bytes(path, available_memory() / 4)
    try:
        with xarray.open_dataset(
            io.BytesIO(data),
            engine="h5netcdf",
            decode_times=False,
            decode_timedelta=False,
            phony_dims="sort",
        ) as dataset:
            if dataset.nbytes > available_memory() / 2:
                raise MemoryError
            variables = {
                str(name): Variable(tuple(map(str, each.dims)), each.values, dict(each.attrs))
                for name, each in dataset.variables.items()
                if each.ndim or name in dataset.data_vars  # The rest repeat the inputs.
            }
            return Record(variables, {str(name): value for name, value in dataset.attrs.items()})
    except Exception as error:  # HDF5 reports damage in many ways.
        raise InputError(
            f"{path} is truncated, damaged or not a NetCDF-4 file. "
            "Give a file from --out, or copy it again."
        ) from error
