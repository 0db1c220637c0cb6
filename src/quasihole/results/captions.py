"""What a result is of, in words: for the head of a table and the title of a figure."""

import contextlib
import re
from collections.abc import Callable, Iterator
from typing import Any

from quasihole.errors import InputError
from quasihole.interactions.spelling import parts_of, terms_in
from quasihole.results.inputs import filling_of_holes, with_particles
from quasihole.results.laboratory import Laboratory
from quasihole.results.quantities import LENGTH
from quasihole.runtime.text import real_in
from quasihole.states.hall import FAMILIES

_PROPER_NAMES = {"moore-read": "Moore–Read", "read-rezayi": "Read–Rezayi"}
_SYMBOLS = {"sigma": "σ", "psi": "ψ", "epsilon": "ε", "phi": "φ"}
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_LONGEST = 70

_SYSTEM = ("command", "state", "filling", "particles", "geometry", "perimeter", "level")
_DETAILS = (
    *("anyons", "electrons", "translation", "sector", "at", "type", "types", "bra_at", "tree"),
    *("outer", "channel", "cut", "separation", "word", "interaction", "material", "landau_level"),
    *(
        "mixing",
        "effective_mass",
        "total_filling",
        "potential",
        "impurity",
        "vector",
        "density",
        "field",
        "dielectric",
    ),
)
_SHOWN_PSEUDOPOTENTIALS = 4
_WORDS = {"landau_level": "Landau level", "bra_at": "bra at", "types": "type"}
_WORDS |= {"total_filling": "total filling", "effective_mass": "effective mass"}
_TYPESET = {"state": "", "filling": "ν =", "perimeter": "L =", "geometry": ""}
_TYPESET |= {"tree": "fusion tree", "outer": "outer labels"}
_LABELLED = ("sector", "type", "types", "tree", "outer", "channel")


def proper_name(state: str) -> str:
    """A state's name as print has it."""
    family, _, k = state.rpartition("-")
    if k.isdigit():
        return f"Z{k.translate(_SUBSCRIPTS)} {proper_name(family)}"
    return _PROPER_NAMES.get(state, state.capitalize())


def with_proper_names(text: str) -> str:
    """Text with each state's name as print has it."""
    states = rf"\b({'|'.join(reversed(FAMILIES))}|jain)\b"
    return re.sub(states, lambda found: proper_name(found[0]), text)


def symbols(labels: str) -> str:
    """Text with its labels in Greek: σ₁ for sigma1."""
    labels = re.sub(r"\bphi(\d)_(\d+)", _with_both_indices, labels)
    pattern = rf"\b({'|'.join(_SYMBOLS)})(\d?)\b"
    return re.sub(pattern, lambda x: _SYMBOLS[x[1]] + x[2].translate(_SUBSCRIPTS), labels)


def _with_both_indices(match: re.Match[str]) -> str:
    return "φ" + "⁰¹²³⁴⁵⁶⁷⁸⁹"[int(match[1])] + match[2].translate(_SUBSCRIPTS)


def _number(value: Any) -> str:
    return f"{value:z.4g}".replace("-", "−") if isinstance(value, int | float) else str(value)


def _places(points: list[Any]) -> str:
    """Each point as (x, y). A study's may have a type as well."""
    places = (f"({_number(x)}, {_number(y)}) {symbols(''.join(kind))}" for x, y, *kind in points)
    return ", ".join(place.strip() for place in places)


def _short(text: str) -> str:
    """A number with a few digits. A study's may carry a unit, and stays as it is."""
    number = real_in(text)
    return text if number is None else _number(number)


def _length(text: str) -> str:
    return text.replace("nm", " nm") if "nm" in text else f"{_short(text)} ℓ"


def _pseudopotentials(numbers: str) -> str:
    """The first that are not 0, each with its m, so that a shift would show."""
    values = list(map(real_in, numbers.split(",")))
    if None in values:  # A study names the file.
        return numbers
    terms = [f"V{m} = {value:z.6g}" for m, value in enumerate(values) if value] or ["0"]
    more = ", …" if len(terms) > _SHOWN_PSEUDOPOTENTIALS else ""
    return ", ".join(terms[:_SHOWN_PSEUDOPOTENTIALS]) + more


def _gates(numbers: str) -> str:
    lengths = [_length(x.strip()) for x in numbers.split(",") if "inf" not in x]
    counted = "gates" if lengths[1:] or "," not in numbers else "one gate"
    return f"{counted} at {' and '.join(lengths)}" if lengths else "no gate"


def _term(text: str) -> str:
    factor, name, sample = parts_of(text)
    kind, _, numbers = name.partition(":")
    known = {
        "coulomb": "Coulomb interaction",
        "screened": f"Coulomb interaction with {_gates(numbers)}",
        "pseudo": f"pseudopotentials {_pseudopotentials(numbers)}",
        "none": "no interaction",
    }
    words = known.get(kind, f"{name} interaction")
    if re.fullmatch(r"v\d+", kind):
        words = f"δV{kind[1:].translate(_SUBSCRIPTS)} = {_short(numbers)}"
    words = f"{_short(factor)} × {words}" if factor else words
    pairs = (part.split("=") for part in sample.split())
    own = {key: real_in(value) if key == "mixing" else value for key, value in pairs}
    return f"{words} ({', '.join(caption(own, typeset=True)[1])})" if own else words


def _interaction(name: str, typeset: bool = True) -> str:
    """In words, or as the command line spells it. Pseudopotentials are always cut short."""
    terms = terms_in(name)
    if typeset or any(term.startswith("pseudo:") for term in terms):
        return ", plus ".join(map(_term, terms))
    return f"interaction {_fewer_digits(name)}"


def _fewer_digits(text: str) -> str:
    return re.sub(r"\d\.\d{7,}", lambda number: f"{float(number[0]):.7g}", text)


def _material(name: str) -> str:
    kind, _, number = name.partition(":")
    known = {
        "bilayer": f"bilayer graphene, θ = {_short(number)}",
        "well": f"well {_length(number)} wide",
    }
    return known.get(kind, name)


def _listed_impurities(given: Any) -> list[list[str]]:
    """The x, the y, the height and any charge of each impurity of a result or of a study."""
    listed = given if isinstance(given, list) and isinstance(given[0], list | dict) else [given]
    return [joined(each).split(",") for each in listed]


def _impurities(given: Any) -> str:
    """The impurities of a result or of a study's options, in words."""
    listed = _listed_impurities(given)
    if len(listed) > 1:
        return f"{len(listed)} impurities"
    x, y, height, charge = [*listed[0], "1"][:4]
    place = f"({_short(x)}, {_short(y)})"
    return f"impurity of charge {_short(charge)} at {place}, height {_length(height)}"


def _given_lengths(inputs: dict[str, Any]) -> Iterator[tuple[str, list[Any]]]:
    """Each length among some inputs, by name. A result's tables convert those that are fields."""
    for name in ("perimeter", "separation", "reference_separation"):
        if name != "perimeter" or not (
            inputs.get("plane") or inputs.get("geometry") in ("sphere", "disk")
        ):
            yield name.replace("_", " "), [inputs.get(name)]
    for name in ("at", "bra_at"):
        yield from (("position", point[:2]) for point in (inputs.get(name) or ())[:4])
    for text in (*terms_in(str(inputs.get("interaction"))), str(inputs.get("material"))):
        kind, _, number = parts_of(text)[1].partition(":")
        if kind in ("screened", "well"):
            lengths = [x for x in number.split(",") if "inf" not in x]
            yield "gate distance" if kind == "screened" else "well width", lengths
    for given in filter(None, (inputs.get("potential"), inputs.get("impurity"))):
        for x, y, height, *_ in (z for z in _listed_impurities(given)[:4] if len(z) > 2):
            yield from (("impurity at", [x, y]), ("impurity's height", [height]))


def _in_both_units(inputs: dict[str, Any]) -> Iterator[str]:
    """With a magnetic field, each length that was given, in magnetic lengths and in nanometres."""
    with contextlib.suppress(InputError):  # A study's impossible field has failed its points.
        laboratory = Laboratory.of({"field": inputs.get("field")})
        for name, given in _given_lengths(inputs) if laboratory.field else ():
            lengths = [real_in(str(laboratory.in_magnetic_lengths(x))) or 0 for x in given]
            factors = {"ℓ": 1} | laboratory.conversions(LENGTH)
            sizes = (
                ", ".join(_number(f * x) for x in lengths) + f" {u}" for u, f in factors.items()
            )
            if any(lengths):
                yield f"{name} {' = '.join(sizes)}"


_PHRASES: dict[str, Callable[[Any], str]] = {
    "at": lambda points: f"{'quasiholes' if points[1:] else 'quasihole'} at {_places(points)}",
    "anyons": lambda count: "1 anyon" if count == 1 else f"{count} anyons",
    "bra_at": lambda points: f"the bra's at {_places(points)}",
    "effective_mass": lambda mass: f"m* = {_number(mass)} mₑ",
    "material": _material,
    "impurity": _impurities,
    "word": lambda word: f"braid word {word.replace('-', '−')}",
    "field": lambda field: f"B = {_number(field)} T",
    "density": lambda density: f"n = {_number(density)} cm⁻²",
    "mixing": lambda kappa: f"mixing κ = {_number(kappa)} in the static RPA",
    "dielectric": lambda dielectric: f"ε = {_number(dielectric)}",
    "cut": lambda cut: f"{cut} cut",
}
"""How a figure or a notebook words the inputs that the command line spells in a code."""


def caption(inputs: dict[str, Any], typeset: bool = False) -> tuple[list[str], list[str]]:
    """Phrases for the system, and for the other inputs that the numbers depend on."""
    if inputs.get("relax"):  # Its level is only that of its start.
        return _of_relaxed(inputs, typeset)
    inputs = with_particles(inputs)
    geometry = inputs.get("geometry") or "cylinder"
    hidden = "geometry" if geometry == "cylinder" else "perimeter"

    def phrase(name: str) -> str:
        value = inputs[name]
        if name == "particles":
            return with_proper_names(value) if typeset else str(value)
        if name == "types":
            value = ["flux" if each == "1" else each for each in value]
            value = value[:1] if len(set(value)) == 1 else value
        if (
            name == "at"
            and typeset
            and "quasielectron" in str([inputs.get("types"), inputs.get("type")])
        ):
            return f"anyon at {_places(value)}"
        if name == "potential" and "custom" not in str(value):
            name = "impurity"
        text, word = joined(value), _WORDS.get(name, name)
        if name == "interaction":
            return _interaction(text, typeset)
        if name == "total_filling" and (holes := filling_of_holes(inputs)):
            return f"{word} {text} (holes at {holes})"
        if typeset and name in _PHRASES:
            text, word = _PHRASES[name](value), ""
        elif name == "material":
            text = _fewer_digits(text)
        elif name in ("density", "field", "mixing"):
            text = f"{value:.6g}" if isinstance(value, float) else text
        elif typeset:
            word = _TYPESET.get(name, word)
            text = proper_name(text) if name == "state" else text
            text = symbols(text.replace(",", ", ")) if name in _LABELLED else text
        if len(text) > _LONGEST:
            text = text[: _LONGEST - 1] + "…"
        return f"{word} {text}".strip()

    system, details = (
        [phrase(name) for name in names if inputs.get(name) and name != hidden]
        for names in (_SYSTEM, _DETAILS)
    )
    if inputs.get("plane"):
        caps = [phrase(name) for name in _SYSTEM[-2:] if inputs.get(name)]
        system[len(system) - len(caps) :] = [
            f"on the plane (to {', '.join(caps)})" if caps else "on the plane"
        ]
    return system, [*details, *_in_both_units(inputs)]


def _of_relaxed(inputs: dict[str, Any], typeset: bool) -> tuple[list[str], list[str]]:
    """Its interaction is named once, unless an energy was measured in another."""
    under, plain = inputs.get("relaxed_under") or {}, inputs | {"relax": None, "level": None}
    system, details = caption(under | plain, typeset)
    if all(plain.get(name, value) == value for name, value in under.items()):
        return system, ["relaxed", *details]
    own = ", ".join(caption(under, typeset)[1])
    return system, [f"relaxed under {own}", *caption(plain, typeset)[1]]


def joined(value: Any) -> str:
    """Plain data as the command line takes it."""
    if isinstance(value, dict):  # An impurity.
        return ",".join(map(joined, value.values()))
    if isinstance(value, list):
        nested = any(isinstance(each, list | dict) for each in value)
        return (" " if nested else ",").join(map(joined, value))
    return f"{value:z.10g}" if isinstance(value, float) else str(value)
