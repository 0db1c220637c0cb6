"""Every option, and how its value is read from the command line or from a study file.

This module imports nothing heavy, so that `quasihole --help` is immediate.
"""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from quasihole.errors import InputError, unknown
from quasihole.runtime.text import number_before

Options = dict[str, Any]


def _number(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise TypeError
    return float(value.replace("−", "-") if isinstance(value, str) else value)


def _length(value: object) -> float | str:
    """Magnetic lengths, or text such as `20nm`, which waits for the job's magnetic field."""
    nanometres = number_before("nm", _text(value))
    return _number(value) if nanometres is None else f"{nanometres:.15g}nm"


def check_one_unit(lengths: list[Any], between: str = ",") -> list[Any]:
    """Some lengths, unless only a part is in nanometres: the unit could be meant for them all."""
    bare = [x for x in lengths if isinstance(x, float) and x]
    if bare and any(isinstance(x, str) for x in lengths):
        numbers = [f"{float(str(x).removesuffix('nm')):g}" for x in lengths]
        raise InputError(
            f"Only some lengths are in nanometres. Write {f'nm{between}'.join(numbers)}nm for "
            f"nanometres, or {between.join(numbers)} for magnetic lengths."
        )
    return lengths


def _lengths(values: list[Any], between: str = ",") -> list[float | str]:
    return check_one_unit(list(map(_length, values)), between)


def _tesla(value: object) -> float:
    tesla = number_before("t", _text(value))
    return _number(value) if tesla is None else tesla


def _per_square_centimetre(value: object) -> float:
    written = re.sub(r"[\s^*{}]", "", _name(value)).translate(str.maketrans("⁻²−", "-2-"))
    parts = re.fullmatch(r"(.*?)(?:/(c?m)2|(c?m)-2)", written)
    return (
        _number(value) if not parts else _number(parts[1]) / (1e4 if "m" in parts.groups() else 1)
    )


def _integer(value: object) -> int:
    if not _number(value).is_integer():
        raise TypeError
    return int(_number(value))


def _text(value: object) -> str:
    if isinstance(value, bool) or not isinstance(value, int | float | str):
        raise TypeError
    return str(value).strip()


def _name(value: object) -> str:
    return _text(value).lower()


def _switch(value: object) -> bool:
    if not isinstance(value, bool):
        raise TypeError
    return value


def _items(value: object) -> list[Any]:
    """A list, or the parts of a string between commas."""
    return value if isinstance(value, list) else _text(value).strip("()").split(",")


def _labels(value: object) -> str:
    return ",".join(map(_name, _items(value)))


def _gigabytes(value: object) -> float:
    amount, unit = re.findall(r"(.*?)\s*(?:([mgt])i?b?)?$", _name(value))[0]
    return _number(amount) * {"m": 1e-3, "t": 1e3}.get(unit, 1)


def _interaction(value: object) -> str:
    """An interaction's name or list. The letter case stays, since it may name a file."""
    return "pseudo:" + ",".join(map(_text, value)) if isinstance(value, list) else _text(value)


def _word(value: object) -> str:
    return " ".join(map(_text, value)) if isinstance(value, list) else _text(value)


def _coordinates(value: object) -> list[Any]:
    """The items of X,Y,… or of X+Yj,…, with the two coordinates first."""
    first, *rest = _items(value)
    written = re.sub(r"[\s()]", "", str(first).lower().replace("−", "-"))
    if written.endswith(("i", "j")):
        position = complex(written[:-1] + "j")
        return [position.real, position.imag, *rest]
    return [first, *rest]


def _point(value: object) -> list[float | str]:
    x, y = _coordinates(value)
    return _lengths([x, y])


def _placed(value: object) -> list[Any]:
    items = _coordinates(value)
    if len(items) > 3:
        raise TypeError
    return [*_point(items[:2]), *map(_name, items[2:])]


def _impurity(value: object) -> list[float | str]:
    items = _coordinates(value)
    if len(items) not in (3, 4):
        raise TypeError
    return [*_lengths(items[:3]), *map(_number, items[3:])]


def _impurities(value: object) -> list[Any]:
    """One impurity's numbers, or a list of those."""
    if isinstance(value, list) and all("," not in str(each) for each in value):
        return _impurity(value)
    impurities = _several(_impurity)(value)
    return impurities[0] if len(impurities) == 1 else impurities


def _scan(value: object) -> list[float | str]:
    if not (isinstance(value, str) and ":" in value):
        return _lengths(_items(value))
    ends = _lengths(value.split(":"), ":")
    in_nanometres = any(isinstance(each, str) for each in ends)
    start, stop, stride = (float(str(each).removesuffix("nm")) for each in ends)
    count = (stop - start) / stride if stride else math.inf
    if not 0 <= count < 1e4:
        raise TypeError
    scan = [round(start + n * stride, 12) for n in range(int(count + 1e-9) + 1)]
    return [f"{x:.15g}nm" if in_nanometres else x for x in scan]


def _is_one_number(value: object) -> bool:
    return isinstance(value, int | float) or number_before("nm", str(value)) is not None


def _several(read: Callable[[object], Any]) -> Callable[[object], list[Any]]:
    def read_all(value: object) -> list[Any]:
        if not isinstance(value, list) or (value and _is_one_number(value[0])):
            value = [value]  # A single point.
        return [] if [str(each).lower() for each in value] == ["none"] else list(map(read, value))

    return read_all


@dataclass(frozen=True)
class Option:
    """One option. `form` shows how it is written, and `expects` says so in words."""

    read: Callable[[object], Any]
    form: str
    expects: str
    help: str
    repeats: bool = False


def _real(form: str, help: str) -> Option:
    return Option(_number, form, "a number", help)


def _distance(form: str, help: str) -> Option:
    return Option(_length, form, "magnetic lengths, or nanometres as in 20nm", help)


def _whole(form: str, help: str) -> Option:
    return Option(_integer, form, "a whole number", help)


def _named(form: str, help: str) -> Option:
    return Option(_name, form, "a name", help)


def _flag(help: str) -> Option:
    return Option(_switch, "", "true or false", help)


_SCAN = "START:STOP:STEP", "numbers with commas, or START:STOP:STEP in one unit"

OPTIONS = {
    "state": _named(
        "STATE",
        "laughlin, moore-read (or ising), read-rezayi (or fibonacci), read-rezayi-K up to 6, "
        "gaffnian, or jain",
    ),
    "filling": _named("P/Q", "another member of the family, such as 1/5"),
    "relax": _flag(
        "the interaction's true ground state by DMRG, in place of the model state. It works in "
        "ground, energy, entanglement, neutral and gap, and for one anyon on the plane"
    ),
    "perimeter": Option(
        _number, "L", "a number of magnetic lengths", "in magnetic lengths (default 16)"
    ),
    "level": _whole("P", "the highest descendant level kept (default: to suit the perimeter)"),
    "plane": _flag("the infinite plane; --perimeter and --level then cap the cylinders on the way"),
    "tolerance": _real(
        "E",
        "refine until every error is below this (plane: 1e-3, energies 1e-4, looser if relaxed)",
    ),
    "cutoff": _real(
        "W", "the smallest Schmidt weight kept (default: to suit the level, or 1e-7 if relaxed)"
    ),
    "translation": _whole("N", "move the root pattern by N orbitals"),
    "max_memory": Option(
        _gigabytes,
        "GB",
        "gigabytes, or a size such as 500MB",
        "refuse a job that needs more (default: what is available)",
    ),
    "no_cache": _flag("neither read nor write the cache"),
    "electrons": _whole("N", "a finite droplet, in place of the infinite cylinder"),
    "at": Option(
        _several(_placed),
        "X,Y",
        "a position X,Y or X+Yj, and then a type if you like",
        "place a quasihole, of its own type if X,Y,TYPE; repeats; 'none' for no quasihole",
        repeats=True,
    ),
    "type": Option(
        _labels,
        "LABEL",
        "a name",
        "a label, flux, or a charge such as 1/4 or 1e: one for all, or one for each --at. Alone "
        "on the plane, also quasielectron",
        repeats=True,
    ),
    "tree": Option(_labels, "A,B,...", "labels with commas", "the fusion tree, from left to right"),
    "outer": Option(_labels, "LEFT,RIGHT", "two labels", "the trees' first and last labels"),
    "channel": _named("LABEL", "put a pair in its own fusion channel, between the --outer labels"),
    "probe": Option(_several(_point), "X,Y", "a position X,Y", "where to give 2πρ; repeats", True),
    "radius_limit": _distance("R", "the reach of the radius integral and of the map (default 12)"),
    "window": _distance(
        "W", "sum charge and spin to this half-width (default: as far as they reach)"
    ),
    "wave_numbers": Option(
        lambda value: list(map(_number, _items(value))),
        "K,...",
        "numbers with commas, in inverse magnetic lengths",
        "for one anyon on the plane, where to give its form factor within the tolerance",
    ),
    "geometry": _named("NAME", "cylinder (default), disk or sphere"),
    "sector": _named("LABEL", "the topological sector (default 1)"),
    "cut": _named("NAME", "real-space (default) or orbital"),
    "position": _distance("X", "of the cut (default: on bond 0, or in the middle of a droplet)"),
    "anyons": _whole("N", "how many stand in the row (default: as many as the word needs)"),
    "max_momentum": _whole("M", "the largest angular momentum (default 4)"),
    "count": _whole("N", "energy levels in each channel (default 3, or 2 with several channels)"),
    "modes": _whole("N", "transfer modes at each momentum (default 1)"),
    "bra_at": Option(
        _several(_point), "X,Y", "a position X,Y", "the bra's own positions; repeats", True
    ),
    "separations": Option(_scan, *_SCAN, "scan a pair over these separations along x"),
    "offsets": Option(_scan, *_SCAN, "and over these separations along y (default 0)"),
    "separation": _distance(
        "D", "the distance between neighbours (default: half the perimeter; plane: 10)"
    ),
    "gate_error": _real(
        "E",
        "on the plane, find from which separation the gate's error, the spectral norm of "
        "holonomy minus monodromy, stays below this (default 0.01)",
    ),
    "word": Option(_word, "WORD", "generators with spaces", 'a braid word, such as "1 2 -1"'),
    "steps": _whole("N", "steps per exchange (default 15 or more)"),
    "interaction": Option(
        _interaction,
        "NAME",
        "a name or a list of numbers",
        "coulomb (default), screened:D for gates at D magnetic lengths (or 20nm), "
        "screened:A,B for unequal gates, screened:A,inf for one, "
        "pseudo:V0,V1,..., pseudo:FILE or none. Add pseudopotentials of the active Landau level "
        "as in coulomb+v1:-0.05",
    ),
    "landau_level": _whole(
        "N", "apply this Landau level's form factor (default: that of --total-filling, or 0)"
    ),
    "material": _named(
        "NAME",
        "graphene, bilayer:THETA (radians, or 45deg) or well:W (magnetic lengths wide, or 30nm)",
    ),
    "mixing": _real(
        "KAPPA",
        "screen by the other Landau levels, in the static RPA. KAPPA is e²/(εℓ) over ħω, or for "
        "graphene over ħv/ℓ",
    ),
    "effective_mass": _real(
        "M", "in electron masses. With the field and --dielectric it gives the mixing"
    ),
    "total_filling": _named(
        "NU",
        "the electrons' filling, full levels included, such as 2/3 or 7/3. It sets the Landau "
        "level, and serves --density and --mixing (default there: the lower levels are full)",
    ),
    "density": Option(
        _per_square_centimetre,
        "N",
        "carriers per cm², as in 1.1e11 or 1.1e11/cm2, or per m² as in 1.1e15/m2",
        "the carriers per cm². With --total-filling it gives the field, in place of --field",
    ),
    "impurity": Option(
        _impurities,
        "X,Y,HEIGHT[,CHARGE]",
        "three or four numbers",
        "a point charge above the plane. A positive CHARGE attracts electrons, and so repels "
        "quasiholes. The default is +1, in units of e; repeats",
        repeats=True,
    ),
    "field": Option(
        _tesla,
        "B",
        "tesla, as in 9 or 9T",
        "the magnetic field in tesla: lengths are also printed in nanometres, and may be given "
        "so, as in screened:20nm",
    ),
    "dielectric": _real("EPS", "the relative permittivity: with --field, also meV and kelvin"),
    "reference_separation": _distance("D", "where the channels' mean energy is 0 (default 12)"),
    "vector": Option(_text, "FILE", "a file's path", "a DiagHam vector: .vec, or text"),
    "lz": _whole("2LZ", "twice the vector's L_z, with --electrons (default 0)"),
}


def key_of(name: str) -> str:
    """An option's name without its letter case or dashes."""
    return re.sub(r"[\s\-]+", "_", name.strip().lower())


def read_option(name: str, value: object, allowed: tuple[str, ...]) -> Any:
    """An option's value, in plain data. Its range is checked when the job is made."""
    if name not in allowed:
        raise unknown("key", name, allowed)
    try:
        return OPTIONS[name].read(value)
    except InputError as error:
        raise InputError(f"The value of '{name}' has two units. {error}") from None
    except (TypeError, ValueError, OverflowError):
        shown = (
            " ".join(value)
            if isinstance(value, list) and all(isinstance(x, str) for x in value)
            else value
        )
        raise InputError(
            f"The value {shown!r} does not suit '{name}'. Give {OPTIONS[name].expects}."
        ) from None
