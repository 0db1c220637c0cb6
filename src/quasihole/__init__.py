"""Exact matrix product states for fractional quantum Hall states with non-Abelian quasiholes.

import quasihole as qh

cylinder = qh.Cylinder(qh.state("moore-read"), perimeter=20, level=12)
block = cylinder.with_quasiholes([-4, 4], tree=["sigma", "psi", "sigma"])
qh.plot(qh.density(block))
"""

import lazy_loader

# `__init__.pyi` lists the public names, for this loader and for type checkers.
_import_name, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    if name in __all__ and name[0] != "_" and not name.endswith(("Error", "Warning")):
        from quasihole.runtime.memory import check_room_for_blas

        check_room_for_blas()  # These names bring in NumPy.
    globals()[name] = _import_name(name)
    return globals()[name]
