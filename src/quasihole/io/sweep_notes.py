"""The warnings of a study's points, each said once."""

import re
from collections.abc import Iterable

_NAMED_POINTS = 12
_NUMBER = re.compile(r"[-+]?\d[\d.]*(?:e[-+]?\d+)?|\binf\b")


def grouped_notes(notes: Iterable[tuple[str, str]]) -> tuple[str, ...]:
    """From (point, warning) pairs, one text for all warnings that differ only in their numbers."""
    groups: dict[str, dict[str, str]] = {}
    for point, note in notes:
        groups.setdefault(_NUMBER.sub("#", note), {}).setdefault(point, note)
    return tuple(map(_said_once, groups.values()))


def _said_once(by_point: dict[str, str]) -> str:
    points, notes = list(by_point), list(by_point.values())
    named = "; ".join(points[:_NAMED_POINTS])
    if unnamed := len(points[_NAMED_POINTS:]):
        named += f"; and {unnamed} more"
    text = f"At {named}: {notes[0]}" if named else notes[0]
    if len(set(notes)) > 1:
        text += " These are the first point's numbers. The dataset's point_notes has all."
    return text
