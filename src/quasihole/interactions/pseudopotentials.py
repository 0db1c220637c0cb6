"""Haldane pseudopotentials, from files and from Python's collections.

A file is cut into cells in every way that it allows, and is taken if they leave one reading.
"""

import contextlib
import csv
import re
from collections.abc import Set
from typing import Any

from quasihole.errors import InputError
from quasihole.interactions.pseudopotential_tables import (
    DECIMAL_COMMA,
    Readings,
    Row,
    by_momentum,
    is_name,
    is_number,
    looks_like_pairs,
    number_in,
    readings_of,
)
from quasihole.runtime.files import PathLike, read_bytes
from quasihole.runtime.text import COMMENT, decode
from quasihole.states import checks

MAX_PSEUDOPOTENTIALS = 200
_MAX_BYTES = 1e6
_SEPARATORS = " ,;\t|="
_PLAIN = str.maketrans("₀₁₂₃₄₅₆₇₈₉ₘₗ\u2009\u202f", "0123456789ml  ", "$")
_OUR_UNIT = re.compile(r" ?[(\[]e\^?[2²] ?/ ?\(?[^\d()\[\]\n,;]*\)?[)\]]")
_OTHER_UNIT = re.compile(
    r"(?<![a-z])([mµμu]?ev|(?-i:m?K)|kelvin|[gt]hz|hartree|ry(dberg)?)\b"
    r"|\b10 ?[\^⁻]|(units of|×|\btimes) ?[\d.]+",
    re.I,
)
"""A unit, or a factor."""
_CONDITION = re.compile(r"\b(at|T ?=) ?[\d.]+ ?[a-z]+", re.I)
"""As in the title `at 4 K`, whose unit is not that of the values."""
_EXAMPLE = (
    "A good file has V0, V1, ... in one row or column, or lines such as m,V / 1,0.44 / 3,0.28."
)


def listed_pseudopotentials(given: Any) -> list[Any]:
    """V₀, V₁, … from a list, or from a dictionary or a Series whose keys are m."""
    if isinstance(given, Set) or getattr(given, "ndim", 1) > 1:
        raise InputError(
            f"This {type(given).__name__} gives the pseudopotentials no single order. Give a list "
            "V0, V1, ..., or a dictionary such as {1: 1.0, 3: 0.1}."
        )
    checks.refuse_units(given, "list of pseudopotentials")
    by_key = given.to_series() if hasattr(given, "to_series") and hasattr(given, "dims") else given
    if not hasattr(by_key, "items"):
        return checks.listed(given, "pseudopotential")
    return by_momentum(by_key.items(), "The keys of the pseudopotentials")


def read_pseudopotentials(path: PathLike) -> list[float]:
    """V₀, V₁, …: DiagHam's line `Pseudopotentials = …`, a plain list, or a table of m and Vₘ."""
    text = re.sub(r"\\[ \t]*\n", " ", decode(read_bytes(path, _MAX_BYTES))).translate(_PLAIN)
    try:
        if re.search(r"(?im)^[ \t]*pseudo[-_]?potentials\s*=", text):
            text = _from_diagham(text)
        values = _only(_readings(text))
        only_momenta = list(range(len(values))), list(range(1, 2 * len(values), 2))
        if values in only_momenta and values not in ([1], [0, 1], [1, 3]):
            raise InputError("It holds no pseudopotentials.")
    except (InputError, csv.Error) as error:
        raise InputError(f"Cannot read {path}. {error} {_EXAMPLE}") from None
    return values


def _only(readings: Readings) -> list[float]:
    def shown(way: str) -> str:
        terms = [f"V{m} = {x:g}" for m, x in enumerate(readings[way]) if x] or ["zeros"]
        return f"{way} ({', '.join(terms[:3])}{', ...' * (len(terms) > 3)})"

    first, *others = readings
    for other in others:
        if readings[other] != readings[first]:
            raise InputError(
                f"It can be read {shown(first)}, or {shown(other)}. Add a header: m and V, or V "
                "alone for a list."
            )
    return readings[first]


def _from_diagham(text: str) -> str:
    """The list after `Pseudopotentials =`. No other term of the Hamiltonian may be dropped."""
    found = ""
    for line in filter(str.strip, re.sub(f"{COMMENT.pattern}.*", "", text).split("\n")):
        name, equals, value = line.partition("=")
        if not equals:
            raise InputError(f"The line {line[:40]!r} has no name. Join it to the one before.")
        if checks.plain_name(name) == "pseudopotentials" and not found:
            found = " ".join(value.strip(" \t[]()").split()) or " "
        elif checks.plain_name(name) != "name" and any(map(number_in, value.split())):
            raise InputError(f"The line '{name}= …' cannot be used. Put # before it to go on.")
    # Without brackets, a lone 0,5 shows both of its readings.
    return found if DECIMAL_COMMA.fullmatch(found) else f"[{found}]"


def _readings(text: str) -> Readings:
    """All that a file's text may mean."""
    text = _OUR_UNIT.sub("", text)
    if unit := _OTHER_UNIT.search(_CONDITION.sub("", text)):
        raise InputError(
            f"Its values may be in e²/(εℓ), or in the unit that {unit[0]!r} gives. Convert them "
            "if need be, and name no units."
        )
    separators = _SEPARATORS
    if declared := re.match(r'(?i)\s*"?sep=(.).*\n', text):
        separators, text = declared[1], text[declared.end() :]
    lines, comments = _lines_and_comments(text)
    body = "\n".join(lines)
    has_unlike_commas = re.search(r"\d,\d[-+\deE]*, +-?\d|\d, +-?\d+,\d", body)  # 0,886, 0,443
    if has_unlike_commas and re.fullmatch(r"[-+\deE,\s\[\]]+", body):
        raise InputError("Its commas may all part numbers, or some be decimal ones. Use points.")
    if re.fullmatch(r"[\[(].*[\])]", body, re.S):
        return _of_brackets(re.sub("[\"']", "", body[1:-1]), comments)
    if re.fullmatch(r"([-+.\deE, ]*,\n)+[-+.\deE, ]*[\d.]", body):  # Each break has a comma.
        found = {"as one list over several lines": _listed(body, comments)}
        with contextlib.suppress(InputError):
            found |= _of_lines(lines, comments, ",")
        return found
    return _of_lines(lines, comments, separators)


def _lines_and_comments(text: str) -> tuple[list[str], list[str]]:
    """The table's lines and the comments. A header that NumPy wrote as a comment is a line."""
    lines, comments = [], []
    for line in text.split("\n"):
        content, *rest = COMMENT.split(line, maxsplit=1)
        content, comment = content.rstrip().lstrip(" "), "".join(rest).strip()
        words = re.findall(r"[^\s,;|]+", comment)
        if not content and words[1:] and all(map(is_name, words)):
            content = " ".join(words)
        elif comment:
            comments.append(comment)
        if content or not rest:
            lines.append(content)
    return "\n".join(lines).strip("\n").split("\n"), comments


def _listed(text: str, comments: list[str]) -> list[float]:
    """The numbers of what can only be one list."""
    cells = map(str.strip, text.split(next((x for x in ";," if x in text), None)))
    return _only(readings_of([["V"], *([cell] for cell in cells)], comments))


def _of_brackets(inner: str, comments: list[str]) -> Readings:
    """A list, or a list of lists, as Python and NumPy print them."""
    if not re.fullmatch(r"\s*(?:[\[(][^\[\]()]*[\])]\s*(?:,\s*)?)+", inner):
        return {"as one list": _listed(inner, comments)}
    lists = re.findall(r"[\[(](.*?)[\])]", inner, re.S)
    rows = [re.split(r"\s*,\s*|\s+", each.strip()) for each in lists]
    if [len(row) for row in rows] != [2] or not number_in(rows[0][0]).is_integer():
        return readings_of(rows, comments)
    pair = {"as one pair of m and V": _only(readings_of([["m", "V"], *rows], comments))}
    return pair if looks_like_pairs(rows[0]) else pair | readings_of(rows, comments)


def _of_lines(lines: list[str], comments: list[str], separators: str) -> Readings:
    """The readings with each separator. If there is none, the best fitting one says why."""
    found: Readings = {}
    failures: list[tuple[int, InputError]] = []
    for separator in separators:
        rows = [_cells(line, separator) for line in lines]
        cells = [cell for row in rows for cell in row]
        has_points = any("." in cell and is_number(cell) for cell in cells)
        has_commas = not has_points and any(map(DECIMAL_COMMA.fullmatch, cells))
        if has_commas:
            rows = [[_with_point(cell) for cell in row] for row in rows]
        try:
            for way, values in readings_of(rows, comments, separator).items():
                label = way + ", with decimal commas" * has_commas
                is_free = found.get(label, values) == values
                found[label if is_free else f"{label}, parted at {separator!r}"] = values
        except InputError as error:
            failures.append((sum(is_number(x) or is_name(x) for row in rows for x in row), error))
    if not found:
        raise max(failures, key=lambda failure: failure[0])[1]
    return found


def _cells(line: str, separator: str) -> Row:
    """A line's cells, with the empty ones. Spaces may part a header, whatever parts the rest."""
    if all(map(is_name, line.split())) and "\t" not in line:
        return line.split() or [""]
    if separator == " ":  # In `V (a.u.)` or `V in percent`, the unit belongs to the name.
        line = re.sub(r"(?<=[^\W\d]) +(?:(?:[/*]|in\b|x\b) *|(?=[(\[]))", "/", line)
    (cells,) = csv.reader([line], delimiter=separator, skipinitialspace=True)
    return [cell.strip(" '") for cell in cells]


def _with_point(cell: str) -> str:
    return cell.replace(",", ".") if DECIMAL_COMMA.fullmatch(cell) else cell
