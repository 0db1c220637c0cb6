"""Other packages keep a measured number's errors, or are refused."""

import io

import h5py
import numpy as np
import pandas as pd
import pytest
import scipy.io
import xarray

import quasihole as qh

X, ARRAY = qh.Measured(2.0, 0.1), xarray.DataArray([1.0, 2.0], coords={"x": [3, 4]}, name="a")


def test_nothing_is_written_or_exported_without_its_errors(tmp_path):
    product, path = ARRAY * X, tmp_path / "a.nc"
    with h5py.File(io.BytesIO(), "w") as file:
        for attempt in [
            lambda: product.to_netcdf(path),
            lambda: (ARRAY.to_dataset() * X).to_netcdf(path),
            lambda: xarray.Dataset({"a": ARRAY.variable * X}).to_netcdf(path, engine="scipy"),
            lambda: (X * ARRAY.to_series()).to_xarray().to_netcdf(path),
            product.to_dataframe,
            product.to_dict,
            lambda: product.interp(x=3.5),
            lambda: np.savetxt(io.StringIO(), product),
            lambda: np.savetxt(io.StringIO(), product.data.view()),
            lambda: np.savez(io.BytesIO(), a=[X, X]),
            lambda: scipy.io.savemat(io.BytesIO(), {"a": product.data}),
            lambda: file.create_dataset("a", data=product.data),
        ]:
            with pytest.raises(qh.InputError, match=r"their \.errors"):
                attempt()
    product.copy(data=product.data.errors).to_netcdf(path)
    assert xarray.load_dataarray(path).values == pytest.approx([0.1, 0.2])
    assert product.values.tolist() == np.array(product).tolist() == [2, 4]
    assert xarray.apply_ufunc(lambda x: np.array(x), product).values.tolist() == [2, 4]


def test_a_labelled_operand_brings_its_errors():
    product = ARRAY * X
    for operand in (product, product.variable, ARRAY.copy(data=product.data.view())):
        assert (X + operand).errors == pytest.approx([0.2, 0.3])
    assert np.stack([product.data, product]).errors[1] == pytest.approx([0.1, 0.2])


@pytest.mark.parametrize("kind", ["Float64", "Int64"])
def test_nullable_series_carry_errors(kind):
    series = pd.Series([3, None], ["u", "v"], kind)
    for product in (series * X, X * series):
        assert (product["u"].value, product["u"].error) == pytest.approx((6, 0.3))
        assert np.isnan(product["v"].value)


@pytest.mark.parametrize("name", ["units", "unit", "magnitude", "attrs", "__array_interface__"])
def test_a_missing_attribute_is_just_missing(name):
    assert (hasattr(X, name), getattr(X, name, 7)) == (False, 7)
