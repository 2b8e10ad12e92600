"""Reads a long sum by the shapes of its terms: the parser sees each shape once.

A shape is a term with blanks for its variables and numbers, and the parser reads it with a variable
of its own in each blank. A term's graph is that graph with the blanks filled, since `Builder` treats
a positive number other than 1 like a variable, except that it

- computes with operands that are all numbers: the terms of such a shape are parsed one by one;
- makes a number of a number's negative, and an integer power of a whole exponent: see `_template`;
- shares equal nodes, and writes a*a as a square: see `templates.add_up`.

A text with anything else in it, and so with any error, is left to the parser.
"""

from __future__ import annotations

import re
from collections import defaultdict
from collections.abc import Callable
from decimal import Decimal
from fractions import Fraction
from itertools import compress, count, starmap

import numpy as np

from infimum.model.formula.builder import MAX_EXPONENT, Builder
from infimum.model.formula.graph import Formula
from infimum.model.formula.literals import DECIMAL, read_decimal
from infimum.model.formula.nodes import Node, operands
from infimum.model.formula.templates import Flags, Indices, Row, add_up
from infimum.model.formula.tokens import MODULES, numbered_words

# None of these functions looks at its arguments.
_FUNCTIONS = ("sin", "cos", "tan", "tanh", "atan", "arctan", "exp", "log", "ln", "sqrt", "abs", "min", "max")
_NAMES = [module + name for name in ("pi", *_FUNCTIONS) for module in ("", *MODULES)]
_SPELLED = ("+", "-", "*", "/", "^", "(", ",", ")", "0", "1", *_NAMES)
_SYMBOLS = {word: symbol for symbol, word in enumerate(_SPELLED)}
# The blanks: a sign, a variable, a number that is not whole, a whole one, and one too large for an exponent.
_SIGN, _VARIABLE, _FRACTION, _WHOLE, _LARGE, _CUT = range(len(_SPELLED), len(_SPELLED) + 6)
_NUMBER = re.compile(DECIMAL)
_ARITHMETIC = ("add", "mul", "div", "pow", "powi")
_MAX_DIGITS = 100
#: Shapes pay if the parser must read at most this share of the tokens.
_MAX_SHARE = 0.15


class UnsuitedError(Exception):
    """The parser must read the whole text."""


class _Vocabulary:
    """For each distinct token its symbol in a shape, and its value: an axis, a `number`, or 1 for a minus."""

    def __init__(self, words: list[str], graph: Builder, is_variable: Callable[[str], bool]) -> None:
        self.words = words
        self.symbols = np.zeros(len(words), np.uint8)
        self.values = np.zeros(len(words), np.int32)
        is_number = np.fromiter(map(_NUMBER.fullmatch, words), bool, len(words))
        for k in np.flatnonzero(~is_number).tolist():
            if words[k] in _SYMBOLS:
                self.symbols[k], self.values[k] = _SYMBOLS[words[k]], words[k] == "-"
            elif is_variable(words[k]):
                self.symbols[k], self.values[k] = _VARIABLE, graph.nodes[graph.variable(words[k])][1]
            else:
                raise UnsuitedError
        places, texts = np.flatnonzero(is_number), list(compress(words, is_number.tolist()))
        rounded = np.fromiter(map(float, texts), float, len(texts))
        self._rounded, first, same = np.unique(rounded, return_index=True, return_inverse=True)
        self._spellings, first, whole = places[first], first[same], rounded == np.floor(rounded)
        # Rounded values tell numbers apart, and tell which are whole, once the doubtful ones are checked.
        if max(map(len, texts), default=0) > _MAX_DIGITS or np.any(rounded > 1e200):
            raise UnsuitedError
        for k in np.flatnonzero(whole | (rounded < 1e-200) | (first != np.arange(len(texts)))).tolist():
            exact = read_decimal(texts[k])
            if exact != read_decimal(texts[first[k]]) or (whole[k] and exact != int(rounded[k])):
                raise UnsuitedError
        cases = [rounded == 0, rounded == 1, ~whole, rounded <= MAX_EXPONENT]
        self.symbols[places] = np.select(cases, [_SYMBOLS["0"], _SYMBOLS["1"], _FRACTION, _WHOLE], _LARGE)
        self.values[places] = places[first] + 1
        self.exponents = np.zeros(len(words), np.int32)
        self.exponents[places] = np.minimum(rounded, MAX_EXPONENT)
        self._computed: dict[Fraction, int] = {}

    def number(self, value: Fraction) -> int:
        """What stands for a number: 0, or 1 + the place of its spelling or a later one, with its sign."""
        if value <= 0:
            return -self.number(-value) if value else 0
        k = np.searchsorted(self._rounded, float(value))
        if k < len(self._rounded) and read_decimal(self.words[self._spellings[k]]) == value:
            return int(self._spellings[k]) + 1
        return self._computed.setdefault(value, len(self.words) + len(self._computed) + 1)

    def constants(self, numbers: Indices) -> list[Node]:
        """The inverse of `number`, as nodes."""
        computed = {sign * k: sign * value for value, k in self._computed.items() for sign in (1, -1)}
        computed[0] = Fraction(0)
        words, listed = self.words, numbers.tolist()
        texts = (words[k - 1] if k > 0 else "-" + words[-k - 1] for k in listed if k not in computed)
        spelled = starmap(Fraction, map(Decimal.as_integer_ratio, map(Decimal, texts)))
        return [("const", computed[k] if k in computed else next(spelled)) for k in listed]


def read_sum(
    text: str, graph: Builder, parse: Callable[[str], Formula], is_variable: Callable[[str], bool]
) -> Formula:
    """The formula that `parse` would give. `graph` is empty, and takes note of the variables.

    Raises UnsuitedError, or an InputError that need not be the text's first.
    """
    words, tokens = numbered_words(text)
    vocabulary = _Vocabulary(words, graph, is_variable)
    if not graph.axes.keys().isdisjoint(_NAMES):
        raise UnsuitedError
    variables = graph.variables()
    axes = {name: axis for axis, name in enumerate(variables)}
    named = vocabulary.symbols == _VARIABLE
    vocabulary.values[named] = np.array([axes[name] for name in graph.names], int)[vocabulary.values[named]]
    starts, shapes, choices = _terms(vocabulary.symbols[tokens])
    lengths = np.array(list(map(len, shapes)))
    spare = _MAX_SHARE * len(tokens) - lengths.sum()
    if spare < 0:
        raise UnsuitedError

    def read(term: list[str]) -> Formula:
        # One token to a line, so that the parser refuses a product without its *.
        return parse("\n".join(term))

    def rows(formula: Formula, axis: Callable[[str], int]) -> list[Row]:
        return [
            Row("const", vocabulary.number(node[1]))
            if node[0] == "const"
            else Row("var", axis(formula.variables[node[1]]))
            if node[0] == "var"
            else Row(node[0], node[2] if node[0] == "powi" else 0, operands(node))
            for node in formula.nodes
        ]

    templates: list[list[Row]] = []
    for shape in shapes:
        blank = read(
            [_SPELLED[s] if s < _SIGN else "+" if s == _SIGN else f"_{k}" for k, s in enumerate(shape)]
        )
        templates.append(_template(rows(blank, lambda name: int(name[1:])), shape))
    singles = np.flatnonzero(np.array([not one for one in templates])[choices])
    if lengths[choices[singles]].sum() > spare:
        raise UnsuitedError
    for term in singles.tolist():
        single = read([words[k] for k in tokens[starts[term] :][: lengths[choices[term]]].tolist()])
        choices[term] = len(templates)
        templates.append(rows(single, lambda name: axes[graph.names[graph.nodes[graph.variable(name)][1]]]))
    # A sum drops its zeros, and one of numbers alone is a number.
    kept = np.array([one != [Row("const", 0)] for one in templates])[choices]
    if kept.sum() < 2 or all(templates[k][-1].kind == "const" for k in np.unique(choices).tolist()):
        raise UnsuitedError

    def fill(terms: Indices, blanks: Indices, is_exponent: Flags) -> Indices:
        found = tokens[starts[terms] + blanks]
        values: Indices = np.where(is_exponent, vocabulary.exponents[found], vocabulary.values[found])
        return values

    starts = starts[kept]
    merged = add_up(templates, choices[kept], fill)
    tokens = starts = tokens[:0].copy()  # What follows takes the most memory.
    constants = vocabulary.constants(merged.numbers())
    words.clear()
    return Formula(variables, merged.nodes(constants))


def _terms(symbols: np.ndarray) -> tuple[Indices, list[bytes], Indices]:
    """The first token of each term, the distinct shapes, and which of them each term has."""
    opens, closes = symbols == _SYMBOLS["("], symbols == _SYMBOLS[")"]
    outside = np.cumsum(opens.astype(np.int8) - closes, dtype=np.int32) == 0
    # A sign starts a term if it follows an operand.
    signs = 1 + np.flatnonzero((symbols[1:] <= _SYMBOLS["-"]) & (symbols[:-1] >= _SYMBOLS[")"]))
    cuts, inner = signs[outside[signs]], signs[~outside[signs] & (signs + 4 < len(symbols))]
    # The sign of an inner term `number*variable` is a blank, or n such terms would have 2^n shapes.
    number, times, variable, after = (symbols[inner + k] for k in range(1, 5))
    ends = (after <= _SYMBOLS["-"]) | (after == _SYMBOLS[")"])
    symbols[inner[(number >= _FRACTION) & (times == _SYMBOLS["*"]) & (variable == _VARIABLE) & ends]] = _SIGN
    terms = np.insert(symbols, cuts, _CUT).tobytes().split(bytes([_CUT]))
    shapes: dict[bytes, int] = defaultdict(count().__next__)
    choices = np.fromiter(map(shapes.__getitem__, terms), np.int32, len(terms))
    return np.append(0, cuts).astype(np.int32), list(shapes), choices


def _template(rows: list[Row], shape: bytes) -> list[Row]:
    """Turns the variable of token k into a blank. Empty if the graph depends on the numbers' values.

    A blank has one user, which it comes just before if that is its negative or a power with it as exponent.
    """
    result: list[Row] = []
    moved: list[int] = []
    for row in rows:
        arguments = tuple(moved[a] for a in row.operands)
        are_numbers = [result[a].kind == "const" for a in arguments]
        if row.kind in _ARITHMETIC and all(are_numbers):
            return []
        if row.kind != "add" and any(result[a].kind == "neg" and result[a].blank >= 0 for a in arguments):
            return []  # As in (0 - 2*x)*y, where a sign would move.
        if row.kind == "var":
            result.append(Row("var" if shape[row.value] == _VARIABLE else "const", 1, (), row.value))
        elif row.kind == "neg" and are_numbers[0]:
            result[-1] = result[-1]._replace(value=-1)
        elif row.kind == "pow" and are_numbers[1] and (blank := result[arguments[1]].blank) >= 0:
            if shape[blank] == _LARGE:
                return []
            if shape[blank] == _WHOLE:
                result[-1] = Row("powi", result[-1].value, arguments[:1], blank)
            else:
                result.append(row._replace(operands=arguments))
        else:
            result.append(row._replace(operands=arguments))
        if row.kind == "mul" and (blank := result[arguments[0]].blank) > 0 and shape[blank - 1] == _SIGN:
            result.append(Row("neg", 1, (len(result) - 1,), blank - 1))
        moved.append(len(result) - 1)
    return [] if result[-1].kind == "neg" and result[-1].blank >= 0 else result
