"""Fusion trees: the running topological charge from x = −∞ to +∞, electrons not counted."""

import itertools
from collections import Counter
from collections.abc import Iterator, Sequence

from quasihole.errors import InputError
from quasihole.states.checks import MAX_TREES, is_several
from quasihole.states.hall import HallState

Tree = tuple[str, ...]
Labels = str | Sequence[str]
"""Labels as a list, or in one string with commas."""

_LISTED = 12


def parse_labels(state: HallState, labels: Labels) -> Tree:
    """Labels as the package spells them."""
    return tuple(map(state.sector, labels if is_several(labels) else str(labels).split(",")))


def channel_counts(state: HallState, fields: Sequence[str], left: str) -> Counter[str]:
    """The number of trees from `left` to each last label."""
    counts = Counter({left: 1})
    for field in fields:
        following: Counter[str] = Counter()
        for label, count in counts.items():
            following.update(dict.fromkeys(state.theory.fuse(field, label), count))
        counts = following
    return counts


def trees_from(
    state: HallState, fields: Sequence[str], left: str, right: str | None = None
) -> Iterator[Tree]:
    """Every tree that starts from `left` (and ends in `right`), in alphabetical order."""
    if right is not None and not channel_counts(state, fields, left)[right]:
        return
    if not fields:
        yield (left,)
        return
    for label in sorted(state.theory.fuse(fields[0], left)):
        for rest in trees_from(state, fields[1:], label, right):
            yield (left, *rest)


def choose_tree(state: HallState, fields: Sequence[str], labels: Labels | None) -> Tree:
    """The given tree if the fusion rules allow it, or else the only one that starts from `1`."""
    if labels is None:
        first, *others = itertools.islice(trees_from(state, fields, "1"), 2)
        if others:
            raise InputError(
                f"These {len(fields)} quasiholes have several fusion trees. "
                f"Give a tree, such as one of: {_listing(state, fields, '1')}"
            )
        return first
    tree = parse_labels(state, labels)
    if len(tree) != len(fields) + 1:
        problem = f"has {len(tree)} labels, but {len(fields)} quasiholes need {len(fields) + 1}"
    else:
        steps = zip(fields, tree, tree[1:], strict=False)
        broken = [step for step in steps if step[2] not in state.theory.fuse(*step[:2])]
        if not broken:
            return tree
        problem = "breaks the fusion rules: {} × {} does not give {}".format(*broken[0])
    valid = _listing(state, fields, tree[0] if tree else "1")
    raise InputError(f"The tree {','.join(tree)} {problem}. Valid trees: {valid}")


def channels(
    state: HallState, fields: Sequence[str], outer: Labels | None, lefts: Sequence[str]
) -> list[Tree]:
    """The trees between two outer labels; by default, between the pair that has the most."""
    counts = {
        (left, right): count
        for left in lefts
        for right in state.sectors
        if (count := channel_counts(state, fields, left)[right])
    }
    ends = max(counts, key=counts.__getitem__) if outer is None else parse_labels(state, outer)
    if ends not in counts:
        raise InputError(
            f"No tree of {len(fields)} quasiholes joins the outer labels {','.join(ends)}. "
            f"Choose outer from: {'  '.join(','.join(pair) for pair in counts)}"
        )
    left, right = ends
    if counts[left, right] > MAX_TREES:
        raise InputError(
            f"These quasiholes have {counts[left, right]} trees; the limit is {MAX_TREES}. "
            "Use fewer quasiholes."
        )
    return list(trees_from(state, fields, left, right))


def _listing(state: HallState, fields: Sequence[str], left: str) -> str:
    trees = [",".join(t) for t in itertools.islice(trees_from(state, fields, left), _LISTED + 1)]
    return "  ".join(trees[:_LISTED]) + ("  …" if trees[_LISTED:] else "")
