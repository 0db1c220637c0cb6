"""DiagHam's vector files.

A `.vec` is a little-endian int32 count (−1 if an int64 count follows), then that many float64
values, or twice as many for a complex vector. The text form has one component a line.
"""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from quasihole.arrays import Array
from quasihole.errors import InputError
from quasihole.measure.listings.amplitudes import MAX_BASIS_STATES, MAX_LISTED_ELECTRONS, Amplitudes
from quasihole.measure.listings.compare import on_basis
from quasihole.runtime.files import PathLike, as_path, read_bytes, replacing
from quasihole.runtime.text import decode
from quasihole.states import checks
from quasihole.states.hall import state

MAX_BYTES = 64 * MAX_BASIS_STATES
_ROUNDING = 1e-13
_NAME = re.compile(r"_n_(\d+)_2s_(\d+)_(?:.*_)?lz_(-?\d+)")


@dataclass(frozen=True)
class Sector:
    """N particles in the orbitals 0 … 2S, with 2Σm − 2SN = 2L_z."""

    electrons: int
    flux: int
    twice_lz: int
    fermionic: bool = True

    @staticmethod
    def from_name(name: str) -> "Sector":
        """The sector that a file's name carries."""
        found = _NAME.search(name.lower())
        if not found:
            raise InputError(
                f"The name {name} does not give the particles, flux and momentum. Name the file as "
                "DiagHam does (fermions_NAME_n_6_2s_9_lz_0.0.vec), or give the electrons."
            )
        electrons, flux, twice_lz = map(int, found.groups())
        return Sector(electrons, flux, twice_lz, not name.lower().startswith("bosons"))

    def __str__(self) -> str:
        return f"{self.electrons} electrons at flux {self.flux} with 2Lz = {self.twice_lz}"

    def basis(self, root: Array | None = None) -> Array:
        """Each basis state's orbitals, ascending, in DiagHam's order. A root squeezes the basis."""
        checks.whole_number(self.electrons, "number of electrons", 1, MAX_LISTED_ELECTRONS)
        checks.whole_number(self.flux, "flux 2S", 0, 255)
        total, odd = divmod(self.twice_lz + self.flux * self.electrons, 2)
        if odd:
            raise InputError(f"No state has {self}. Check the momentum.")
        gap = int(self.fermionic)
        orbitals = np.arange(self.flux, -1, -1, dtype=np.int16)
        states = np.full((1, 1), self.flux + gap, np.int16)  # Highest orbital first, after a bound.
        for rest in range(self.electrons - 1, -1, -1):
            missing = total - states[:, 1:].sum(axis=1, dtype=np.int16)[:, None] - orbitals
            allowed = (orbitals <= states[:, -1:] - gap) & (missing >= gap * rest * (rest - 1) // 2)
            allowed &= missing <= rest * orbitals - gap * rest * (rest + 1) // 2
            if root is not None:
                allowed &= missing >= root[:rest].sum()
            if allowed.sum() > MAX_BASIS_STATES:
                raise InputError(
                    f"The basis has over {MAX_BASIS_STATES:,} states. Use fewer electrons."
                )
            rows, columns = np.nonzero(allowed)
            states = np.column_stack((states[rows], orbitals[columns]))
        return states[:, :0:-1]


def components(name: str, data: bytes) -> Array:
    """The numbers in a binary `.vec`, or in any other file as text."""
    values = _binary(name, data) if name.lower().endswith(".vec") else _text(name, data)
    if not len(values) or not np.isfinite(values).all():
        raise InputError(f"{name} holds no vector of finite numbers. Check the file.")
    return values


def _binary(name: str, data: bytes) -> Array:
    count, start = int.from_bytes(data[:4], "little", signed=True), 4
    if count == -1:
        count, start = int.from_bytes(data[4:12], "little", signed=True), 12
    for kind in (np.dtype("<f8"), np.dtype("<c16")):
        if count > 0 and len(data) == start + count * kind.itemsize:
            return np.frombuffer(data, kind, offset=start)
    raise InputError(
        f"{name} is truncated or is no DiagHam vector: its {len(data)} bytes do not fit the "
        f"{count} components that it announces. Copy it again."
    )


def _text(name: str, data: bytes) -> Array:
    values = []
    for number, line in enumerate(decode(data).split("\n"), start=1):
        # DiagHam can follow a component with its basis state in brackets.
        if word := line.partition("[")[0].partition("#")[0].replace("−", "-").strip():
            try:
                is_pair = word.startswith("(") and word.endswith(")")
                real, imaginary = word[1:-1].split(",") if is_pair else (word, "0")
                values.append(complex(float(real), float(imaginary)))
            except ValueError:
                raise InputError(
                    f"Line {number} of {name} is {word[:40]!r}. Write one component a line, as 0.5 "
                    "or (0.5,-0.25), with a decimal point."
                ) from None
    return np.real_if_close(np.array(values), tol=0)


def with_basis(name: str, values: Array, sector: Sector, root: Array | None) -> Array:
    """The basis that a vector's length fits: the one squeezed from `root`, or the full one."""
    sizes = []
    for squeezed in [None] if root is None else [root, None]:
        basis = sector.basis(squeezed)
        if len(basis) == len(values):
            return basis
        sizes.append(f"{len(basis)} in the {'full' if squeezed is None else 'squeezed'} basis")
    raise InputError(
        f"{name} has {len(values)} components, but {sector} have {' and '.join(sizes)}. "
        "Check the electrons and the state."
    )


def read_diagham(
    path: PathLike,
    electrons: int | None = None,
    flux: int | None = None,
    twice_lz: int = 0,
    fermionic: bool = True,
    root: list[int] | None = None,
) -> tuple[Array, Array]:
    """A vector file's (occupied orbitals, amplitudes), by basis state.

    The sector comes from the file's name, unless `electrons` and the `flux` 2S are given. A
    squeezed vector needs its `root`, as a list of occupied orbitals.
    """
    name = Path(path).name
    values = components(name, read_bytes(path, MAX_BYTES))
    sector = (
        Sector(electrons, flux, twice_lz, fermionic)
        if electrons and flux
        else Sector.from_name(name)
    )
    return with_basis(name, values, sector, None if root is None else np.sort(root)), values


def root_of(listing: Amplitudes, sector: Sector) -> Array | None:
    """The listing's state in a sector that dominates all its others there."""
    chosen = 2 * listing.occupied.sum(axis=1) == sector.twice_lz + sector.flux * sector.electrons
    if not chosen.any():
        return None
    return np.asarray(np.diff(listing.occupied[chosen].cumsum(axis=1).min(axis=0), prepend=0))


def write_diagham(listing: Amplitudes, path: PathLike, squeezed: bool = False) -> list[Path]:
    """Write `amplitudes` as a `.vec`, or as text under any other suffix. Returns the files.

    Given a folder, it names the files as DiagHam does. Quasiholes need one: they mix several L_z,
    and a vector holds one.
    """
    count, flux = listing.occupied.shape[1], listing.orbitals - 1
    model = state(listing.inputs["state"], listing.inputs["filling"])
    present = listing.occupied[np.abs(listing.amplitudes) > _ROUNDING]
    momenta = np.unique(2 * present.sum(axis=1) - flux * count).tolist()
    in_folder = as_path(path).is_dir()
    if len(momenta) > 1 and not in_folder:
        raise InputError(
            f"This block mixes {len(momenta)} momenta, and a DiagHam vector holds one. "
            f"Give an existing folder in place of {path}."
        )
    written = []
    for twice_lz in momenta:
        sector = Sector(count, flux, twice_lz, model.fermionic)
        values = on_basis(listing, sector.basis(root_of(listing, sector) if squeezed else None))
        values = values if listing.amplitudes.imag.any() else values.real
        particles = "fermions" if model.fermionic else "bosons"
        name = f"{particles}_{model.name.replace('-', '')}_n_{count}_2s_{flux}_lz_{twice_lz}.0.vec"
        written.append(as_path(path) / name if in_folder else as_path(path))
        with replacing(written[-1]) as scratch:
            scratch.write_bytes(_encoded(values, written[-1].suffix.lower() == ".vec"))
    return written


def _encoded(values: Array, binary: bool) -> bytes:
    if binary:
        return (
            len(values).to_bytes(4, "little")
            + values.astype(values.dtype.newbyteorder("<")).tobytes()
        )
    lines = [
        f"({x.real!r},{x.imag!r})" if isinstance(x, complex) else repr(x) for x in values.tolist()
    ]
    return "".join(f"{line}\n" for line in lines).encode()
