"""SciPy's BLAS and LAPACK routines as plain C functions.

SciPy's own wrappers hold the interpreter's lock, and so stop every other thread. These do not.
"""

import ctypes
import functools
import importlib.machinery
import importlib.util
import sys
from collections.abc import Callable
from pathlib import Path
from types import ModuleType

import scipy

from quasihole.arrays import Array
from quasihole.runtime.memory import check_room_for_blas


@functools.cache
def library(name: str = "cython_lapack") -> ModuleType:
    """A Cython interface alone. All of `scipy.linalg` takes a fifth of a second to import."""
    check_room_for_blas()
    name = f"scipy.linalg.{name}"
    spec = importlib.machinery.PathFinder.find_spec(name, [str(Path(*scipy.__path__, "linalg"))])
    if "scipy.linalg" in sys.modules or spec is None or spec.loader is None:
        return importlib.import_module(name)
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    sys.modules.pop(name, None)  # Otherwise `scipy.linalg` would later lack it as an attribute.
    return module


def _exported(name: str) -> tuple[int, str]:
    """A routine's address, and its C declaration."""
    interface = library("cython_blas" if name.endswith("gemm") else "cython_lapack")
    capsule, text = interface.__pyx_capi__[name], ctypes.c_char_p
    name_of = ctypes.PYFUNCTYPE(text, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    pointer_of = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, text)(
        ("PyCapsule_GetPointer", ctypes.pythonapi)
    )
    declaration = name_of(capsule)
    return pointer_of(capsule, declaration), declaration.decode()


@functools.cache
def entry_point(name: str) -> int:
    """A routine's address. Pointers to 64-bit integers suit it on any little-endian machine."""
    return _exported(name)[0]


def address_of(array: Array) -> int:
    """Where an array starts, read as NumPy's C interface does. `ctypes.data` is far slower."""
    return ctypes.c_size_t.from_address(id(array) + object.__basicsize__).value


@functools.cache
def routine(name: str, arguments: int) -> Callable[..., None] | None:
    """A routine that takes this many pointers, unless its integers may be wider than a C int."""
    place, declaration = _exported(name)
    if not takes_plain_ints(declaration):
        return None
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * arguments)(place)


def takes_plain_ints(declaration: str) -> bool:
    """Whether each argument in a C declaration points to a char, an int or SciPy's real."""
    kinds = (each.strip(" *") for each in declaration.partition("(")[2].rstrip(")").split(","))
    return all(kind in ("char", "int") or kind.endswith(("lapack_s", "lapack_d")) for kind in kinds)
