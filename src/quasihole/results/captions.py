"""What a result is of, in words: for the head of a table and the title of a figure."""

import re
from collections.abc import Callable
from typing import Any

_PROPER_NAMES = {"moore-read": "Moore–Read", "read-rezayi": "Read–Rezayi"}
_SYMBOLS = {"sigma": "σ", "psi": "ψ", "epsilon": "ε", "phi": "φ"}
_SUBSCRIPTS = str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉")
_LONGEST = 70

_SYSTEM = ("command", "state", "filling", "geometry", "perimeter", "level")
_DETAILS = (
    *(
        "anyons",
        "electrons",
        "translation",
        "sector",
        "at",
        "type",
        "types",
        "bra_at",
        "tree",
        "outer",
    ),
    *(
        "channel",
        "cut",
        "separation",
        "word",
        "interaction",
        "material",
        "landau_level",
        "potential",
        "impurity",
        "vector",
        "field",
        "dielectric",
    ),
)
_WORDS = {"landau_level": "Landau level", "bra_at": "bra at", "types": "type"}
_TYPESET = {"state": "", "filling": "ν =", "perimeter": "L =", "geometry": ""}
_TYPESET |= {"tree": "fusion tree", "outer": "outer labels"}
_LABELLED = ("sector", "type", "types", "tree", "outer", "channel")


def proper_name(state: str) -> str:
    """A state's name as print has it."""
    family, _, k = state.rpartition("-")
    if k.isdigit():
        return f"Z{k.translate(_SUBSCRIPTS)} {proper_name(family)}"
    return _PROPER_NAMES.get(state, state.capitalize())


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


def _interaction(name: str) -> str:
    kind, _, numbers = name.partition(":")
    known = {
        "coulomb": "Coulomb interaction",
        "screened": f"Coulomb interaction with gates at {numbers} ℓ",
        "pseudo": f"pseudopotentials {numbers.replace(',', ', ')}",
        "none": "no interaction",
    }
    return known.get(kind, f"{name} interaction")


def _material(name: str) -> str:
    kind, _, number = name.partition(":")
    known = {"bilayer": f"bilayer graphene, θ = {number}", "well": f"well {number} ℓ wide"}
    return known.get(kind, name)


def _impurities(given: Any) -> str:
    """The impurities of a result or of a study's options, in words."""
    listed = given if isinstance(given, list) and isinstance(given[0], list | dict) else [given]
    if len(listed) > 1:
        return f"{len(listed)} impurities"
    x, y, height, *charge = joined(listed[0]).split(",")
    size, place = _number(float(charge[0] if charge else 1)), _places([[float(x), float(y)]])
    return f"impurity of charge {size} at {place}, height {height}"


_PHRASES: dict[str, Callable[[Any], str]] = {
    "at": lambda points: f"quasihole{'s' * (len(points) > 1)} at {_places(points)}",
    "anyons": lambda count: f"{count} anyon" + "s" * (count != 1),
    "bra_at": lambda points: f"the bra's at {_places(points)}",
    "interaction": _interaction,
    "material": _material,
    "impurity": _impurities,
    "word": lambda word: f"braid word {word.replace('-', '−')}",
    "field": lambda field: f"B = {_number(field)} T",
    "dielectric": lambda dielectric: f"ε = {_number(dielectric)}",
    "cut": lambda cut: f"{cut} cut",
}
"""How a figure or a notebook words the inputs that the command line spells in a code."""


def caption(inputs: dict[str, Any], typeset: bool = False) -> tuple[list[str], list[str]]:
    """Phrases for the system, and for the other inputs that the numbers depend on."""
    geometry = inputs.get("geometry") or "cylinder"
    hidden = "geometry" if geometry == "cylinder" else "perimeter"

    def phrase(name: str) -> str:
        value = inputs[name]
        if name == "types":
            value = ["flux" if each == "1" else each for each in value]
            value = value[:1] if len(set(value)) == 1 else value
        if name == "potential" and "custom" not in str(value):
            name = "impurity"
        text, word = joined(value), _WORDS.get(name, name)
        if typeset and name in _PHRASES:
            text, word = _PHRASES[name](value), ""
        elif typeset:
            word = _TYPESET.get(name, word)
            text = proper_name(text) if name == "state" else text
            text = symbols(text.replace(",", ", ")) if name in _LABELLED else text
        text = text if len(text) <= _LONGEST else text[: _LONGEST - 1] + "…"
        return f"{word} {text}".strip()

    system, details = (
        [phrase(name) for name in names if inputs.get(name) and name != hidden]
        for names in (_SYSTEM, _DETAILS)
    )
    if inputs.get("plane"):
        caps = [phrase(name) for name in _SYSTEM[-2:] if inputs.get(name)]
        system[len(system) - len(caps) :] = [
            "on the plane" + f" (to {', '.join(caps)})" * bool(caps)
        ]
    return system, details


def joined(value: Any) -> str:
    """Plain data as the command line takes it."""
    if isinstance(value, dict):  # An impurity.
        return ",".join(map(joined, value.values()))
    if isinstance(value, list):
        nested = any(isinstance(each, list | dict) for each in value)
        return (" " if nested else ",").join(map(joined, value))
    return f"{value:z.10g}" if isinstance(value, float) else str(value)
