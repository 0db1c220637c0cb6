"""Text files, however they were saved."""

import codecs
import contextlib
import math
import re
from fractions import Fraction

COMMENT = re.compile(r"#+(?!N/A|DIV/0|[A-Z]+[!?])")
"""The start of a comment. A spreadsheet's failed cell, such as #N/A, is none."""
_ENCODINGS = {
    "utf_8": 0,
    "utf_16": 0,
    "utf_32": 0,
    "cp1252": 1,
    "latin_1": 2,
    "utf_16_le": 3,
    "utf_16_be": 3,
}
"""Each with its rank, since a few numbers are too little text for the library's statistics."""


def decode(data: bytes) -> str:
    """UTF-8, UTF-16, UTF-32 or the Western Windows code page, with any line ends."""
    from charset_normalizer import from_bytes

    matches = from_bytes(
        data.removeprefix(codecs.BOM_UTF8),
        threshold=math.inf,
        preemptive_behaviour=False,
        cp_isolation=list(_ENCODINGS),
    )
    candidates = [each for match in matches for each in (match, *match.submatch)]
    text = str(min(candidates, key=lambda x: ("\0" in str(x), _ENCODINGS[x.encoding])))
    text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\xa0", " ").lstrip("\ufeff").rstrip("\x1a")


def number_before(unit: str, text: str) -> float | None:
    """The 20 of `20nm` or of `20 NM`, for the unit `nm`. Any other text gives None."""
    plain = text.strip().lower()
    return real_in(plain.removesuffix(unit).strip()) if plain.endswith(unit) else None


def real_in(word: str) -> float | None:
    """The number that a word spells, also as Fortran's 1.5D-3 or as a fraction, if it is one."""
    with contextlib.suppress(ValueError):
        return float(word)
    plain = word.replace("−", "-").lower().replace("d", "e")
    with contextlib.suppress(ValueError, ArithmeticError):
        return float(Fraction(plain)) if "/" in plain else float(plain)
    return None
