"""Files of Haldane pseudopotentials."""

import math
import re

from quasihole.errors import InputError
from quasihole.runtime.files import PathLike, read_bytes
from quasihole.runtime.text import decode, real_in

_MAX_BYTES = 1e6
_KEY = re.compile(r"^\s*pseudo-?potentials\s*=(.*)$", re.IGNORECASE | re.MULTILINE)
_MOMENTUM, _STRENGTH = r"""["']?[ml]["']?""", r"""["']?(v|pseudo)[^\s,;]*"""
_TWO_COLUMNS = re.compile(
    rf"^[#\t ]*({_MOMENTUM}[,;\t ]+{_STRENGTH}.*|({_STRENGTH}[,;\t ]+)?{_MOMENTUM}[,;\t ]*)$",
    re.IGNORECASE | re.MULTILINE,
)
"""A header with a column m, such as `m,V_m`."""


def read_pseudopotentials(path: PathLike) -> list[float]:
    """V₀, V₁, …: DiagHam's line `Pseudopotentials = …`, a plain list, or the columns m and Vₘ."""
    whole = decode(read_bytes(path, _MAX_BYTES))
    text = re.sub(r"#.*", "", whole).replace("\\\n", " ")
    is_table = bool(_TWO_COLUMNS.search(whole)) and not _KEY.search(text)
    lines = _KEY.findall(text)[:1] or text.split("\n")
    rows = [words for line in lines if (words := re.findall(r"""[^\s,;"'\[\]]+""", line))]
    while rows and real_in(rows[0][0]) is None and real_in(rows[0][-1]) is None:
        del rows[0]  # Titles.
    if "." not in text and any(re.search(r"(?<![\d,])-?\d+,\d+(?![\d,])", line) for line in lines):
        raise InputError(f"The commas in {path} may be decimal ones. Write numbers as 0.5 or 1.0.")
    table = [[_number(word, path) for word in row] for row in rows]
    values = [value for row in table for value in row]
    if not all(map(math.isfinite, values)) or values == list(range(len(values))) != [0, 1]:
        raise InputError(f"{path} holds no finite pseudopotentials. Check the file.")
    if len(table) > 1 and all(len(row) == 2 and not row[0].is_integer() for row in table):
        table = [row[::-1] for row in table] if all(m.is_integer() for _, m in table) else table
    has_integers = all(row[0].is_integer() for row in table)
    if is_table and has_integers and any(len(row) == 1 for row in table):
        raise InputError(
            f"The header of {path} has a column m, but a line holds only one number. "
            "Fill in both m and its pseudopotential."
        )
    is_list = len(values) == len(table) or (len(table) < 2 and not is_table)
    if is_list or not has_integers:
        return values
    if any(len(row) != 2 for row in table):
        raise InputError(f"Give exactly m and its pseudopotential on each line of {path}.")
    by_momentum = {int(m): value for m, value in table}
    if len(by_momentum) < len(table) or not 0 <= min(by_momentum) <= max(by_momentum) < 1e4:
        raise InputError(f"The first column of {path} must give each m once, counting from 0.")
    return [by_momentum.get(m, 0.0) for m in range(max(by_momentum) + 1)]


def _number(word: str, path: PathLike) -> float:
    if (number := real_in(word)) is None:
        raise InputError(
            f"{path} holds {word[:40]!r}, which is no number. Write V0, V1, ... as a plain list, "
            "in two columns m and Vm, or after 'Pseudopotentials ='."
        )
    return number
