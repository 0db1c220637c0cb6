"""Records as self-describing NetCDF-4, which xarray and h5py open without this package."""

import contextlib
import io
import sys

from quasihole.io.record import Record, Variable
from quasihole.runtime.memory import available_memory


def to_netcdf(record: Record) -> bytes:
    """The file's content. HDF5 does not recover from a full disk, so it writes to memory."""
    dataset, stream = record.to_dataset(), io.BytesIO()
    checked = {
        name: {"fletcher32": True}
        for name, x in dataset.variables.items()
        if x.ndim and x.size and x.dtype.kind in "fi"
    }
    with _without_cluster():
        dataset.to_netcdf(stream, engine="h5netcdf", encoding=checked)
    return stream.getvalue()


def _without_cluster() -> contextlib.AbstractContextManager[object]:
    """While a Dask client is open, xarray would ask its scheduler for a lock on the file."""
    dask = sys.modules.get("dask")
    return dask.config.set(scheduler="synchronous") if dask else contextlib.nullcontext()


def from_netcdf(data: bytes) -> Record:
    """The inverse of `to_netcdf`."""
    import xarray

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
