"""State vectors as text, in the layouts that DiagHam, NumPy, Fortran and spreadsheets write.

A line holds one component: a number, `(re,im)`, `(re+imj)` or two columns. It may have an index
before it, and its basis state on either side: `[9,6,3,0]`, `1 0 0 1 :` or `1001`.
"""

import re
from typing import NamedTuple

import numpy as np

from quasihole.arrays import Array
from quasihole.errors import InputError
from quasihole.runtime.text import COMMENT, decode, real_in

_BRACKETS = re.compile(r"\[([\d\s,]*)\]")
_KET = re.compile(r"\|([\d\s,]*)[>⟩]")
_PAIR = re.compile(r"\(([^()]*)\)")
_OCCUPATIONS = re.compile(r"\d{3,}")
_NO_TITLE = re.compile(r"\d|#|\b(nan|inf(inity)?|n/?a)\b", re.I)
_INDEX = re.compile(r"index|idx|[ijn]", re.I)
_IMAGINARY = re.compile(r"(?<![a-z])im(ag|(?![a-z]))", re.I)
_NO_PART = re.compile(r"abs|mod(ulus)?$|phase|arg|err|prob", re.I)


class Components(NamedTuple):
    """A file's numbers, and what it says of their basis states."""

    values: Array
    labels: dict[int, list[int]]
    """A component's place → its occupied orbitals, ascending. DiagHam leaves out bosons' zeros."""
    orbitals: int | None
    """The length of the lists of occupations, if the labels are such."""


class _Line(NamedTuple):
    number: int
    words: list[str]
    orbitals: list[int] | None = None
    occupations: list[int] | None = None


def parse_vector(name: str, data: bytes) -> Components:
    """The components in a text file."""
    text = decode(data)
    commas = "." in text  # Without a decimal point in the file, 0,5 may be a half.
    lines = [
        _split(number, content, commas)
        for number, line in enumerate(text.split("\n"), start=1)
        if (content := COMMENT.split(line)[0].strip(" \t,;"))
    ]
    titles = []
    if lines[1:] and not _NO_TITLE.search(" ".join(lines[0].words)):
        titles = re.findall(r"[^\s,;]+", " ".join(lines.pop(0).words))
    lines = _with_bit_strings(_in_usual_order(name, titles, lines))
    _check_columns(name, lines)
    lines = _without_index(name, lines)
    lengths = {len(line.occupations) for line in lines if line.occupations}
    if len(lengths) > 1:
        raise InputError(f"The basis states in {name} differ in length. Check the file.")
    labels = {
        place: sorted(line.orbitals)
        if line.orbitals is not None
        else [j for j, count in enumerate(line.occupations or ()) for _ in range(count)]
        for place, line in enumerate(lines)
        if line.orbitals is not None or line.occupations
    }
    values = np.array([_value(name, line) for line in lines], complex)
    return Components(
        values if values.imag.any() else values.real, labels, max(lengths, default=None)
    )


def _split(number: int, content: str, commas: bool) -> _Line:
    if " " not in content and real_in(content) is not None:
        return _Line(number, [content])
    orbitals = occupations = None
    if found := _BRACKETS.search(content):
        orbitals, content = _integers(found[1]), content.replace(found[0], " ")
    elif found := _KET.search(content):
        occupations = _integers(
            " ".join(found[1].strip()) if found[1].strip().isdigit() else found[1]
        )
        content = content.replace(found[0], " ")
    parts = re.split(r"[:=]", content)
    for part in parts if len(parts) > 1 else ():
        if re.fullmatch(r"\s*\d+(\s+\d+){2,}\s*", part):
            occupations, content = _integers(part), content.replace(part, " ", 1)
    content = _PAIR.sub(
        lambda pair: " (" + re.sub(r"\s", "", pair[1]).replace(",", "|") + ") ", content
    )
    words = re.findall(r"""[^\s:=;,"']+""" if commas else r"""[^\s:=;"']+""", content)
    leading = len(words) - (2 if len(words) > 1 and not words[-2].isdigit() else 1)
    if occupations is None and leading > 2 and all(map(str.isdigit, words[:leading])):
        occupations, words = list(map(int, words[:leading])), words[leading:]
    return _Line(number, words, orbitals, occupations)


def _in_usual_order(name: str, titles: list[str], lines: list[_Line]) -> list[_Line]:
    """Put titled columns in the order of an index, a real part and an imaginary part."""
    if not titles or all(len(line.words) != len(titles) for line in lines):
        return lines
    if titles[1:] and (other := next(filter(_NO_PART.match, titles), None)):
        raise InputError(
            f"The column {other[:40]!r} of {name} may be a component's real or imaginary part, or "
            "what its title says. Keep only those parts."
        )
    ranks = [bool(_IMAGINARY.search(x)) - bool(_INDEX.fullmatch(x)) for x in titles]
    order = sorted(range(len(titles)), key=ranks.__getitem__)
    return [
        line._replace(words=[line.words[n] for n in order])
        if len(line.words) == len(order)
        else line
        for line in lines
    ]


def _check_columns(name: str, lines: list[_Line]) -> None:
    """Refuse what would turn an index into a part, or one part into the other."""
    if len({len(line.words) for line in lines}) > 1:
        plain = [line for line in lines if None not in map(real_in, line.words)]
        if len({len(line.words) for line in plain}) > 1:
            short = min(plain, key=lambda line: len(line.words))
            raise InputError(
                f"Line {short.number} of {name} has fewer numbers than others. Fill in every cell."
            )
    counts = (line.words[-1:] == [str(n)] for n, line in enumerate(lines))
    if len(lines) > 2 and all(counts):
        raise InputError(
            f"The last column of {name} counts its lines, so it may be an index or a part of the "
            "components. Put an index first."
        )


def _integers(text: str) -> list[int]:
    return [int(word) for word in re.findall(r"\d+", text)]


def _with_bit_strings(lines: list[_Line]) -> list[_Line]:
    """Take words such as 1001 for occupations, if every line or every other line has one."""

    def are_states(words: list[str]) -> bool:
        shapes = {
            (len(word), sum(map(int, word))) for word in words if _OCCUPATIONS.fullmatch(word)
        }
        return len(shapes) == 1 and all(map(_OCCUPATIONS.fullmatch, words))

    def labelled(line: _Line, word: str, rest: list[str]) -> _Line:
        return _Line(line.number, rest, None, list(map(int, word)))

    # A first line may give the number of components.
    if len(lines) > 2 and lines[0].words in (
        [str(len(lines) - 1)],
        [f"{(len(lines) - 1) / 2:.0f}"],
    ):
        rest = _with_bit_strings(lines[1:])
        if [str(len(rest))] == lines[0].words and any(
            not x.words[-1].lstrip("-").isdigit() for x in rest if x.words
        ):
            return rest
    if len(lines) % 2 == 0 and are_states([" ".join(line.words) for line in lines[::2]]):
        pairs = zip(lines[::2], lines[1::2], strict=True)
        return [labelled(line, state.words[0], line.words) for state, line in pairs]
    if all(len(line.words) > 1 for line in lines):
        for column in (0, 1, -1):
            if are_states([line.words[column] for line in lines]):
                return [labelled(x, x.words.pop(column), x.words) for x in lines]
    return lines


def _without_index(name: str, lines: list[_Line]) -> list[_Line]:
    """Drop a first column that counts the lines, and put them in its order."""
    if len(lines) < 2 or any(len(line.words) < 2 for line in lines):
        return lines
    firsts = [real_in(line.words[0]) for line in lines]
    if not all(first is not None and first >= 0 and first.is_integer() for first in firsts):
        return lines
    indices = np.array(firsts, int)
    if len(set(firsts)) < len(lines):  # Real parts.
        return lines
    unlabelled = lines[0].orbitals is None and lines[0].occupations is None
    if unlabelled and (indices.min() > 1 or np.ptp(indices) >= len(lines)):
        raise InputError(
            f"The indices in {name} have gaps, and do not say which basis they count. "
            "List every component, or give each its basis state, as in 0.5 [9,6,3,0]."
        )
    return [lines[n]._replace(words=lines[n].words[1:]) for n in np.argsort(indices)]


def _value(name: str, line: _Line) -> complex:
    words = line.words if len(line.words) != 1 else line.words[0].strip("()").split("|")
    if len(words) == 1 and line.words[0].startswith("(") and real_in(words[0]) is not None:
        raise InputError(
            f"Line {line.number} of {name} has {line.words[0][:40]}, which may be positive, or a "
            "spreadsheet's negative number. Write it without the brackets, with its sign."
        )
    parts = [real_in(word) for word in words]
    if 1 <= len(parts) <= 2 and None not in parts:
        return complex(*parts)  # type: ignore[arg-type]
    try:
        written = re.sub(r"\*?(im|i)$", "j", "".join(words).lower()).replace("+-", "-")
        return complex(written if written.endswith("j") else "")
    except ValueError:
        raise InputError(
            f"Line {line.number} of {name} is {' '.join(line.words)[:40]!r}. Write one component a "
            "line, as 0.5 or (0.5,-0.25), with a decimal point."
        ) from None
