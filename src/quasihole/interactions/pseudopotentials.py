"""Files of Haldane pseudopotentials."""

import re

from quasihole.errors import InputError
from quasihole.runtime.files import PathLike, read_bytes
from quasihole.runtime.text import decode, real_in

_MAX_BYTES = 1e6
_KEY = re.compile(r"^\s*pseudo-?potentials\s*=(.*)$", re.IGNORECASE | re.MULTILINE)


def read_pseudopotentials(path: PathLike) -> list[float]:
    """V₀, V₁, …: DiagHam's line `Pseudopotentials = …`, a plain list, or the columns m and Vₘ."""
    text = re.sub(r"#.*", "", decode(read_bytes(path, _MAX_BYTES))).replace("\\\n", " ")
    lines = _KEY.findall(text)[:1] or text.split("\n")
    rows = [words for line in lines if (words := re.findall(r"""[^\s,;"'\[\]]+""", line))]
    if len(rows) > 1 and all(real_in(word) is None for word in rows[0]):
        del rows[0]  # A header.
    if "." not in text and any(re.search(r"(?<![\d,])-?\d+,\d+(?![\d,])", line) for line in lines):
        raise InputError(f"The commas in {path} may be decimal ones. Write numbers as 0.5 or 1.0.")
    table = [[_number(word, path) for word in row] for row in rows]
    numbered = len(table) > 1 and all(len(row) > 1 and row[0].is_integer() for row in table)
    if not numbered:
        return [value for row in table for value in row]
    if any(len(row) > 2 for row in table):
        raise InputError(f"{path} has several columns. Keep only m and its pseudopotential.")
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
