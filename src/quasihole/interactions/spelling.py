"""An interaction's text, such as coulomb+v1:-0.05 or pseudo:FILE, and the terms that it names."""

import math
import os
import re
from pathlib import Path

from quasihole.errors import InputError, unknown
from quasihole.interactions.pseudopotentials import (
    MAX_PSEUDOPOTENTIALS,
    listed_pseudopotentials,
    read_pseudopotentials,
)
from quasihole.interactions.terms import ActivePseudopotential, Coulomb, Pseudopotentials, Term
from quasihole.runtime.files import as_path
from quasihole.runtime.text import number_before, real_in
from quasihole.states import checks

_KINDS = ("coulomb", "screened", "pseudo")
_FORMS = ("coulomb", "screened:D", "screened:A,B", "pseudo:V0,V1,...", "pseudo:FILE", "vM:X")
_ACTIVE = re.compile(r"v(\d+)")
_PLUS = re.compile(
    r"\+(?=\s*(?:[-+.\de]+\*)?(?:(?:coulomb|custom)\s*(?:$|[+\[])|(?:screened|pseudo|v\d+)\s*:))",
    re.IGNORECASE,
)
"""A plus before a term, as a user or a result's inputs spell one. Numbers hold others."""


def terms_in(text: str) -> list[str]:
    """The text of each term of a sum."""
    return [term.strip() for term in _PLUS.split(text)]


def parts_of(term: str) -> tuple[str, str, str]:
    """The factor, the name and any own sample of a term in a result's inputs: 2*coulomb[…]."""
    found = re.fullmatch(r"(?:([-+.\de]+)\*)?(.*?)(?:\[((?:\w+=[^\s=]+ ?)+)\])?", term, re.DOTALL)
    assert found
    return found[1] or "", found[2], found[3] or ""


def spelled_out(given: object, folder: Path = Path()) -> str:
    """An interaction's name in small letters, with the numbers of any list or file in it."""
    if checks.is_several(given):
        return "pseudo:" + ",".join(map(str, listed_pseudopotentials(given)))
    text = str(given)
    kind, _, rest = (part.strip() for part in text.partition(":"))
    is_pseudo = kind.lower() == "pseudo"
    name = rest if is_pseudo else text
    if is_pseudo:
        may_be_file = bool(name) and "," not in name and real_in(name) is None
    else:
        may_be_file = kind.lower() not in (*_KINDS, "none")
    is_file = may_be_file and (
        isinstance(given, os.PathLike) or os.path.isfile(folder / as_path(name))  # noqa: PTH113
    )
    if not is_file and (terms := terms_in(text))[1:]:
        return "+".join(spelled_out(term, folder) for term in terms)
    if is_file or (is_pseudo and may_be_file):
        return spelled_out(read_pseudopotentials(folder / as_path(name)))
    return text.lower()


def named_terms(given: object) -> list[Term]:
    """The terms of a text, a file, a list of pseudopotentials or a mapping from m."""
    terms = [_term(text) for text in terms_in(spelled_out(given))]
    if not all(term.is_active for term in terms[1:]):
        raise InputError(
            f"The sum '{given}' is malformed. It may begin with one coulomb, screened or pseudo "
            "term, and all others are vM:X, as in coulomb+v1:-0.05. In Python, any two values of "
            "quasihole.interaction add."
        )
    return terms


def _term(text: str) -> Term:
    kind, colon, rest = (part.strip() for part in text.partition(":"))
    if kind not in _KINDS and not _ACTIVE.fullmatch(kind):
        if re.search(r"-\s*v\d+\s*:", text):
            raise InputError(f"'{text}' subtracts a term. Add it, as in coulomb+v1:-0.05.")
        raise unknown("interaction", text, _FORMS)
    words = [word.strip() for word in rest.split(",")] if colon else []
    parsed = [real_in(word) for word in words]
    if kind == "screened":
        parsed = [number_before("nm", word) or real_in(word.removesuffix("nm")) for word in words]
    numbers = [math.nan if number is None else number for number in parsed]
    if kind == "screened" and len(numbers) == 2 and not any(map(math.isnan, numbers)):
        return Term(Coulomb(tuple(words)))
    if all(map(math.isfinite, numbers)):
        if (kind, len(numbers)) in (("coulomb", 0), ("screened", 1)):
            return Term(Coulomb(tuple(words)))
        if kind == "pseudo" and numbers:
            checks.whole_number(len(numbers), "number of pseudopotentials", 1, MAX_PSEUDOPOTENTIALS)
            return Term(Pseudopotentials(tuple(numbers)))
        if (active := _ACTIVE.fullmatch(kind)) and len(numbers) == 1:
            last = MAX_PSEUDOPOTENTIALS - 1
            momentum = checks.whole_number(float(active[1]), "M of vM", 0, last)
            return Term(ActivePseudopotential(momentum), numbers[0])
    raise InputError(
        f"The interaction '{text}' is malformed. Write coulomb, screened:D with a positive gate "
        "distance D in magnetic lengths, screened:A,B for unequal gates, screened:A,inf for one, "
        "pseudo:V0,V1,... with finite numbers, pseudo:FILE, or a sum such as coulomb+v1:-0.05."
    )
