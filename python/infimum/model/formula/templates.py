"""The nodes of a sum whose terms are copies of a few graphs, in the order that `Builder` gives them.

The copies are laid end to end, each in depth-first order. Of equal nodes the first is kept, which
leaves the depth-first order of the sum. Equal nodes have equal heights, so they are found from the leaves up.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import repeat
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from infimum.model.formula.nodes import OPERATIONS, Node

Indices = NDArray[np.signedinteger[Any]]
Flags = NDArray[np.bool_]

_KINDS = tuple(OPERATIONS)
_NEG, _MUL, _POWI = map(_KINDS.index, ("neg", "mul", "powi"))
_PIECE = 1 << 16


class Row(NamedTuple):
    """A node of a template. Its value is an axis, an exponent or what stands for a number."""

    kind: str
    value: int
    operands: tuple[int, ...] = ()
    #: If not negative, the token of the term whose value is taken, times `value`.
    #: A negation whose blank is filled with 0 is left out.
    blank: int = -1


class _Batch(NamedTuple):
    """Nodes of one kind and length: their positions, and a column for each entry after the kind."""

    kind: str
    positions: Indices
    columns: list[Indices]


class Merged(NamedTuple):
    size: int
    batches: list[_Batch]
    terms: Indices

    def numbers(self) -> Indices:
        """What stands for each constant."""
        return next((one.columns[0] for one in self.batches if one.kind == "const"), self.terms[:0])

    def nodes(self, constants: list[Node]) -> Iterable[Node]:
        """Given the node of each of `numbers`. Uses them and the batches up, to save memory."""
        nodes = np.empty(self.size + 1, object)
        shared = np.arange(self.size).astype(object)  # one Python integer for all uses of a node
        while self.batches:
            kind, positions, columns = self.batches.pop(0)
            if kind == "const":
                nodes[positions] = np.fromiter(constants, object, len(constants))
                constants.clear()
                continue
            for start in range(0, len(positions), _PIECE):
                piece = slice(start, start + _PIECE)
                entries = [
                    column[piece] if (kind, k) in (("var", 0), ("powi", 1)) else shared[column[piece]]
                    for k, column in enumerate(columns)
                ]
                made = zip(repeat(kind), *(entry.tolist() for entry in entries), strict=False)
                nodes[positions[piece]] = np.fromiter(made, object, len(positions[piece]))
        nodes[-1] = ("add", *shared[self.terms].tolist())
        return nodes


def add_up(
    templates: list[list[Row]], choices: Indices, fill: Callable[[Indices, Indices, Flags], Indices]
) -> Merged:
    """Term k copies `templates[choices[k]]`. `fill(terms, blanks, is_exponent)` gives blanks' values."""
    rows = [row for template in templates for row in template]
    kinds, values, blanks = np.array([(_KINDS.index(r.kind), r.value, r.blank) for r in rows], np.int32).T
    levels: list[tuple[int, int]] = []  # the height, and the entries after the kind, at least two
    distances: list[list[int]] = []
    for template in templates:
        offset = len(levels)
        for k, row in enumerate(template):
            # Negations have the odd heights, so that leaving one out changes no other node's.
            below = max((levels[offset + a][0] for a in row.operands), default=-1)
            height = below + 1 if row.kind == "neg" else (below | 1) + 1
            levels.append((height, max(len(row.operands), 2)))
            distances.append([k - a for a in row.operands])
    arities = np.array(list(map(len, distances)), np.int32)
    back = np.array([d for one in distances for d in one] + [0, 0], np.int32)
    first_back = np.cumsum(arities, dtype=np.int32) - arities
    ranks = {level: rank for rank, level in enumerate(sorted(set(levels)))}

    lengths = np.array(list(map(len, templates)), np.int32)
    ends = np.cumsum(lengths[choices], dtype=np.int32)
    term_of = np.repeat(np.arange(len(choices), dtype=np.int32), lengths[choices])
    first = np.arange(ends[-1], dtype=np.int32)  # the first copy of each node, once it is known
    row_of = first + (np.cumsum(lengths, dtype=np.int32)[choices] - ends)[term_of]
    rank_of = np.array([ranks[level] for level in levels], np.min_scalar_type(len(ranks)))[row_of]
    groups = np.split(np.argsort(rank_of, kind="stable").astype(np.int32), np.cumsum(np.bincount(rank_of)))
    batches: list[_Batch] = []
    for (height, width), places in zip(ranks, groups, strict=False):
        if not len(places):
            continue
        here = row_of[places]
        kind, value, blank = kinds[here], values[here], blanks[here]
        filled = np.flatnonzero(blank >= 0)
        value[filled] *= fill(term_of[places[filled]], blank[filled], kind[filled] == _POWI)
        columns = [value]
        if height:
            columns = [first[places - back[first_back[here] + k] * (k < arities[here])] for k in range(width)]
            columns[1] = np.where(arities[here] == 1, value * (kind == _POWI), columns[1])
            squares = (kind == _MUL) & (columns[0] == columns[1])
            kind[squares], columns[1][squares] = _POWI, 2
        left_out = (kind == _NEG) & (blank >= 0) & (value == 0)
        equal = _first_equal([2 * kind + left_out, *columns])
        first[places] = np.where(left_out, columns[0], places[equal])
        fresh = first[places] == places
        for code in np.flatnonzero(np.bincount(kind)).tolist():
            chosen, name = np.flatnonzero(fresh & (kind == code)), _KINDS[code]
            used = width if name in ("add", "powi") else OPERATIONS[name].arity + (name in ("const", "var"))
            batches.append(_Batch(name, places[chosen], [column[chosen] for column in columns[:used]]))

    position = np.cumsum(first == np.arange(len(first), dtype=np.int32), dtype=np.int32) - 1
    for name, places, columns in batches:
        for column in [places, *columns[: {"const": 0, "var": 0, "powi": 1}.get(name)]]:
            column[:] = position[column]
    return Merged(int(position[-1]) + 1, batches, position[first[ends - 1]])


def _first_equal(columns: list[Indices]) -> Indices:
    """For each row of a table, the first that equals it."""
    keys, span = np.zeros(len(columns[0]), np.int64), 1
    for column in columns:
        low = int(column.min())
        size = int(column.max()) - low + 1
        if span * size >= 1 << 62:
            keys, span = _first_equal([keys]).astype(np.int64), len(keys)
        keys, span = keys * size + (column - low), span * size
    if span > 4 * len(keys):
        distinct, keys = np.unique(keys, return_inverse=True)
        span = len(distinct)
    first = np.full(span, len(keys), np.int32)
    np.minimum.at(first, keys, np.arange(len(keys), dtype=np.int32))
    return first[keys]
