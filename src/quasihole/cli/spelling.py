"""Symbols spelled out, for terminals whose encoding lacks them."""

import codecs
import unicodedata

SPELLED_OUT = "quasihole"
"""The name of this error handler, for `str.encode` and for streams."""

_SPELLINGS = {
    **{"ℓ": "l", "ε": "eps ", "±": "+-", "×": "x", "·": "*", "√": "sqrt", "→": "->", "…": "..."},
    **{"−": "-", "–": "-", "²": "^2", "†": "+", "⟨": "<", "⟩": ">", "∞": "inf", "␀": "NUL"},
}


def _spelling(symbol: str) -> str:
    if symbol in _SPELLINGS:
        return _SPELLINGS[symbol]
    if (name := unicodedata.name(symbol, "")).startswith("GREEK"):
        return name.split()[-1].lower()
    plain = unicodedata.normalize("NFKD", symbol).encode("ascii", "ignore").decode()
    return plain or symbol.encode("ascii", "backslashreplace").decode()


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    return "".join(map(_spelling, error.object[error.start : error.end])), error.end


codecs.register_error(SPELLED_OUT, _spell_out)
