"""Every reading of a table of pseudopotentials, with or without a header."""

import math
import re
from collections.abc import Iterable
from itertools import zip_longest
from typing import Any

from quasihole.errors import InputError
from quasihole.runtime.text import real_in

Row = list[str]
Readings = dict[str, list[float]]
"""A way to read a table, in words → the V₀, V₁, … that it gives."""

DECIMAL_COMMA = re.compile(r"[-+−]?\d+,\d+([ed][-+]?\d+)?", re.I)
_MOST_TITLES = 100
"""Lines above a header. Searching all of a long file that has none would take minutes."""
_MOMENTUM = re.compile(r"[mlℓ]|m_?\{?rel\}?|(relative.?)?(angular.?)?momentum", re.I)
_STRENGTH = re.compile(r"v_?[({\[]?[mlℓ]?[)}\]]?|pseudo[-_]?potentials?", re.I)
_NUMBERED = re.compile(r"v_?[({\[]?(\d+)[)}\]]?", re.I)
_ERROR = re.compile(r"(v_?m?.?)?(err(or)?|std(ev)?|sigma|uncertainty)|[dδσ]_?v(_?m)?|±", re.I)
_REMARK = re.compile(r"(remark|note|comment|source)s?", re.I)
_LIKE_A_VALUE = re.compile(r"[-+.]?\d|v(?![a-z]{2})|pseudo", re.I)
_DATA = re.compile(r"(v_?)?\d+(\.0*)?[\s,;|=]+[-+]?\.?\d|[-+]?\d*\.\d+$", re.I)
"""The start of a line of values, which no title has."""
_WHOLE = re.compile(r"[-+−]?\d+")
_ANOTHER_START = re.compile(
    r"(?<![a-z])v[\W_]*(m\W*)?[1-9]|\b[mlℓ]\s*([=:≥>∈]|from\b|in\b)\W*[1-9]|\b1[\s,;]+[23]\b"
    r"|\b(odd|even)\b|\b(start|begin|first)\w*\b.{,30}\b[1-9]\b|^[-+]?[\d.]+(e[-+]?\d+)?$",
    re.I,
)
"""What may shift a list's m: a remark such as `odd m` or `m = 1, 3`, or a value behind a #."""


def is_number(cell: str) -> bool:
    """Whether a cell holds one number. A tab within it may be the end of an empty cell."""
    return "\t" not in cell and real_in(cell) is not None


def is_name(cell: str) -> bool:
    """Whether a cell names m, V, one V_m, the errors or the remarks."""
    return any(kind.fullmatch(cell) for kind in (_MOMENTUM, _STRENGTH, _NUMBERED, _ERROR, _REMARK))


def number_in(cell: str) -> float:
    """A cell's finite number."""
    if not cell:
        raise InputError("A cell is empty, or its rows differ in length. Fill in every one.")
    if "\t" in cell or (number := real_in(cell)) is None or not math.isfinite(number):
        raise InputError(f"It holds {cell[:40]!r} where a number belongs.")
    return number


def _momenta(keys: Iterable[object]) -> list[int]:
    """The m that some keys such as 3 or V3 name. It is empty unless they name distinct ones."""
    numbers = [real_in(x[1] if (x := _NUMBERED.fullmatch(str(key))) else str(key)) for key in keys]
    momenta = [int(m) for m in numbers if m is not None and m.is_integer() and 0 <= m < 1e4]
    return momenta if len(set(momenta)) == len(numbers) else []


def by_momentum(pairs: Iterable[Any], what: str = "Its m") -> list[Any]:
    """V₀, V₁, … from pairs of m and Vₘ. Those that are left out are zero."""
    listed = list(pairs)
    if not (momenta := _momenta(key for key, _ in listed)):
        odd = next((f" {str(m)[:40]!r} is no m." for m, _ in listed if not _momenta([m])), "")
        raise InputError(f"{what} must give each m once, as a whole number from 0 on.{odd}")
    values = {m: value for m, (_, value) in zip(momenta, listed, strict=True)}
    return [values.get(m, "0.0") for m in range(max(values) + 1)]


def _paired(pairs: Iterable[Any]) -> list[float]:
    return list(map(number_in, by_momentum(pairs)))


def _transposed(rows: list[Row]) -> list[Row]:
    return list(map(list, zip_longest(*rows, fillvalue="")))


def _filled(row: Row) -> Row:
    return list(filter(None, row))


def _first(row: Row) -> str:
    return next(filter(None, row), "")


def _places(kind: re.Pattern[str], header: Row) -> list[int]:
    return [n for n, cell in enumerate(header) if kind.fullmatch(cell)]


def _is_header(row: Row) -> bool:
    """Whether a row says which m each value has."""
    if _NUMBERED.fullmatch(_first(row)):
        return not any(map(is_number, row))
    return bool(_places(_MOMENTUM, row) and _places(_STRENGTH, row))


def readings_of(rows: list[Row], comments: list[str], separator: str = "") -> Readings:
    """All that a table may mean. It is refused if it fits no layout."""
    first = rows[0]
    is_series = len(first) == 2 and not first[0] and (first[1] == "0" or is_name(first[1]))
    if is_series and rows[1:] and all(_WHOLE.fullmatch(row[0]) for row in rows[1:]):
        rows = [["m", "V" if first[1] == "0" else first[1]], *rows[1:]]  # The index of pandas.
    firsts = list(map(_first, rows))
    for n, row in enumerate(rows[:_MOST_TITLES]):
        if _is_header(row):
            table = rows[n:]
        elif is_name(firsts[n]) and any(map(is_number, row)) and _is_header(firsts[n:]):
            table = _transposed(rows[n:])  # The names begin the rows.
        else:
            continue
        if any(_DATA.match(" ".join(_filled(title))) for title in rows[:n]):
            raise InputError("It has numbers above its header. Keep one table in the file.")
        header, *below = filter(any, table)
        return {"by its header": _under_header(header, below, separator)}
    return _without_momenta(rows, comments)


def _under_header(header: Row, below: list[Row], separator: str) -> list[float]:
    """The values of a table whose header names m and V, or V1, V3, …."""
    momentum, strength = _places(_MOMENTUM, header)[:1], _places(_STRENGTH, header)[:1]
    used = momentum + strength if momentum and strength else _places(_NUMBERED, header)
    is_numbered = not (momentum and strength)
    below = [row for row in below if row != header and re.search(r"\w", "".join(row))]
    while below and _is_footnote(below[-1], used):
        below.pop()
    if not below:
        raise InputError("It holds no pseudopotentials.")
    if is_numbered and [len(_filled(row)) for row in below] == [1] * len(_filled(header)):
        header, below = _filled(header), [list(map(_first, below))]  # Names above a column.
        used = _places(_NUMBERED, header)
    if separator == " ":
        below = _between_spaces(header, below, used)
    columns = _transposed([header, *below])
    for place, (name, *cells) in enumerate(columns):
        if place not in used and _may_be_the_values(name, _filled(cells), place < min(used)):
            raise InputError(
                f"The values may be those under {header[used[-1]]!r}, or those "
                f"{f'under {name[:40]!r}' if name else 'that have no name'}. Delete one of the two."
            )
    for row in below if separator == "," else ():
        number = ",".join(row[used[-1] :][:2])
        if DECIMAL_COMMA.fullmatch(number) and any(map(is_number, row[max(used) + 1 :])):
            raise InputError(f"Its {number} may be two cells, or one number. Write a point.")
    if not is_numbered:
        return _paired(zip(*(columns[n][1:] for n in used), strict=True))
    if len(below) != 1:
        raise InputError("Its names and its values differ in length. Give each name one number.")
    return _paired(columns[n] for n in used)


def _between_spaces(header: Row, below: list[Row], used: list[int]) -> list[Row]:
    """Rows that spaces part. Those show no empty cell, no index's name, and no remark's end."""
    last, printed = len(header) - 1, [[str(n), *row[1:]] for n, row in enumerate(below)]
    is_indexed = below[1:] and below == printed and {len(row) for row in below} == {last + 2}
    if (
        is_indexed
        and used[:2] == [0, 1]
        and looks_like_pairs([x for row in below for x in row[1:3]])
    ):
        return [row[1:] for row in below]  # As pandas prints a table.
    if _REMARK.fullmatch(header[last]):
        below = [[*row[:last], " ".join(row[last:])] for row in below]
    for name, *cells in _transposed([header, *below])[max(used) + 1 :]:
        if name and any(map(is_number, cells)) and not all(cells):
            raise InputError(
                f"A row lacks a cell, which may be that under {header[used[-1]]!r} or that under "
                f"{name[:40]!r}. Fill in every one."
            )
    return below


def _is_footnote(row: Row, used: list[int]) -> bool:
    has_value = any(is_number(row[n]) for n in used if n < len(row))
    return _first(row)[0].isalpha() and not has_value and not _ANOTHER_START.search(" ".join(row))


def _may_be_the_values(name: str, cells: Row, is_in_front: bool) -> bool:
    """Whether a further column is more than remarks, errors or an index."""
    if _ERROR.fullmatch(name):
        return False
    if _LIKE_A_VALUE.match(name) or _MOMENTUM.fullmatch(name):
        return True
    numbers = list(filter(is_number, cells))
    if (name or is_in_front) and all(map(_WHOLE.fullmatch, numbers)):
        return False
    return 2 * len(numbers) > len(cells) or bool(numbers and not name)


def _without_momenta(rows: list[Row], comments: list[str]) -> Readings:
    """The readings of a table that has no header, or only the name V."""
    start = next((n for n, row in enumerate(rows) if any(map(is_number, row))), len(rows))
    if 0 < start < len(rows) and not any(rows[start - 1]):
        start -= 1  # It may be an empty V₀.
    above, rows = [row for row in rows[:start] if any(row)], rows[start:]
    while rows and not any(rows[-1]):
        rows.pop()
    if not rows:
        raise InputError("It holds no pseudopotentials.")
    if len(rows) == 1 and _STRENGTH.fullmatch(rows[0][0]):  # The name begins the row.
        above, rows = [*above, rows[0][:1]], _transposed(rows)[1:]
    columns = _transposed(rows)
    while not any(columns[-1]) or (len(rows) > 1 and not any(columns[0])):
        columns.pop(0 if any(columns[-1]) else -1)
    # In one column, an empty line may be an empty cell.
    rows = [row for row in _transposed(columns) if any(row) or len(columns) == 1]
    for remark in [*comments, *(" ".join(_filled(title)) for title in above)]:
        words = remark.replace(",", " ").split()
        is_heading = len(words) == len(columns) > 1 and min(map(len, words)) < 3
        if _ANOTHER_START.search(remark) or (is_heading and remark in comments):
            raise InputError(f"The comment or title {remark[:40]!r} may change what it means.")
    if not above:
        return _of_numbers(rows)
    if len(names := _filled(above[-1])) == len(columns) == 1 and _STRENGTH.fullmatch(names[0]):
        return {"as one list": [number_in(cell) for (cell,) in rows]}
    raise InputError(
        f"Its names {','.join(names)[:60]!r} are not m and V, nor V1, V3, ... with a number each."
    )


def looks_like_pairs(row: Row) -> bool:
    """Whether a row is spelled as rising m, each before its V. One that starts `0 1` is not."""
    keys, values = row[::2], row[1::2]
    if len(keys) != len(values) or not all(map(_WHOLE.fullmatch, keys)):
        return False
    momenta = _momenta(keys)
    return any(momenta) and momenta == sorted(momenta) and not any(map(_WHOLE.fullmatch, values))


def _of_numbers(rows: list[Row]) -> Readings:
    """One list, or m beside or above V."""
    numbers = [number_in(cell) for row in rows for cell in row]
    first, *below = rows
    found: Readings = {}
    if not below or len(first) == 1:
        found["as one list"] = numbers
    if not below and looks_like_pairs(first):
        found["as pairs of m and V"] = _paired(zip(first[::2], first[1::2], strict=True))
    for way, pairs in (("column", rows), ("row", _transposed(rows))):
        if len(pairs) > 1 and len(pairs[0]) == 2 and _momenta(m for m, _ in pairs):
            found[f"with m in the first {way}"] = _paired(pairs)
    # pandas numbers the columns that have no names, and spells all of a column's values alike.
    are_whole = {bool(_WHOLE.fullmatch(row[-1])) for row in below}
    if first == ["0"] and len(are_whole) == 1:
        found["without its first line, which may be the header of pandas"] = numbers[1:]
    if first == ["0", "1"] and are_whole == {False} and _momenta(m for m, _ in below):
        found["without its first line, which may be the header of pandas"] = _paired(below)
    if not found:
        raise InputError("It may be one list over several lines, or V and its error.")
    return found
