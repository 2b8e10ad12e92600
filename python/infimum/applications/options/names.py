"""A second spelling of an asset must not pass for a second asset: that changes the basket."""

from __future__ import annotations

import itertools
import unicodedata
from collections.abc import Collection, Iterator, Sequence

from infimum.applications.options.quote import Quote
from infimum.common.errors import InputError, warn
from infimum.common.quoting import shorten

_SHORTEST = 3  # letters, below which all names are alike
_LONGEST = 60
_MAX_WARNINGS = 10


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", name).casefold())) or name


def _are_numbered(first: str, second: str) -> bool:
    """As `stock1` and `stock2` are, or the codes 0700 and 0701."""
    stems = ["".join(char for char in name if not char.isdigit()) for name in (first, second)]
    return stems[0] == stems[1] and stems[0] not in (first, second)


def _similar(names: Sequence[str]) -> Iterator[tuple[str, str]]:
    """Pairs that agree but for case, punctuation and one letter of each."""
    letters = {name: _letters(name) for name in names}
    holders: dict[str, list[str]] = {}
    for name, own in letters.items():
        shorter = (
            [own[:k] + own[k + 1 :] for k in range(len(own))] if _SHORTEST <= len(own) <= _LONGEST else []
        )
        keys = dict.fromkeys([own, *shorter])
        for other in dict.fromkeys(other for key in keys for other in holders.get(key, ())):
            if own == letters[other] or not _are_numbered(own, letters[other]):
                yield other, name
        for key in keys:
            holders.setdefault(key, []).append(name)


def _could_be_one(common: list[Quote], rare: list[Quote]) -> bool:
    """Whether `rare` fills gaps in `common`: calls fall with the strike, and puts rise."""
    if len(rare) == len(common) and {q.strike for q in rare} & {q.strike for q in common}:
        return False
    for one, other in itertools.product(rare[:_MAX_WARNINGS], common):
        step = (other.strike - one.strike) * (1 if one.kind == "call" else -1)
        if one.kind == other.kind and (
            (step >= 0 and other.bid > one.ask) or (step <= 0 and one.bid > other.ask)
        ):
            return False
    return True


def _doubts(quotes: Sequence[Quote], means: Collection[str], meant: Collection[str]) -> Iterator[str]:
    by_asset: dict[str, list[Quote]] = {}
    for quote in quotes:
        by_asset.setdefault(quote.asset, []).append(quote)
    spellings = {_letters(name): name for name in by_asset}
    for name in means:
        if by_asset and name not in by_asset and name not in meant:
            if (quoted := spellings.get(_letters(name))) is not None and quoted not in means:
                raise InputError(
                    f"a mean is given for {shorten(name)}, but the quotes spell it {shorten(quoted)}"
                )
            yield f"{shorten(name)} has a mean but no quote, so it counts as one more asset"
    for pair in _similar(list(by_asset or means)):
        common, rare = sorted(pair, key=lambda name: -len(by_asset.get(name, ())))
        if common in meant and rare in meant:
            continue
        if _letters(common) == _letters(rare) or (
            by_asset and _could_be_one(by_asset[common], by_asset[rare])
        ):
            line = by_asset[rare][0].line if by_asset else None
            place = "" if line is None else f" (line {line})"
            yield f"{shorten(rare)}{place} looks like {shorten(common)}, but counts as another asset"


def check_names(quotes: Sequence[Quote], means: Collection[str], meant: Collection[str]) -> None:
    """Refuse, or warn of, names that may be misspelt. Those that have a weight by name are `meant`."""
    for doubt in itertools.islice(_doubts(quotes, means, meant), _MAX_WARNINGS):
        warn(f"{doubt}; if that is meant, give the weights by name")
