"""What the reader tells its caller: how the table was understood, its doubts, and the ways out."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import islice
from typing import Any, NamedTuple

from .column import Column

MOST_WAYS = 3
# The evidence for a way is a sum of hints, as from a heading, and of clear signs in the cells.
HINT, CLEAR = 1, 3
_MEANINGS = {
    "time": "the ages are in {time}",
    "upper": "{upper} ends the intervals in which units failed",
    "entry": "units were watched only from {entry}",
    "time upper": "units failed between {time} and {upper}",
    "entry time": "units were watched from {entry} to {time}",
    "start end": "units entered service on {start} and left it on {end}",
    "failed": "{failed} marks the failures",
    "censored": "{censored} marks the units still running",
    "failed censored": "{failed} holds the ages of failures and {censored} those of survivors",
    "count": "{count} counts the units of each row",
    "candidates": "{candidates} holds the causes",
    "confirmed": "{confirmed} holds what tear-downs found",
    "at_risk failed": "{at_risk} were on test, and {failed} failed at just that age",
    "at_risk failed repeatedly": "{at_risk} were on test, and {failed} failed since the row before",
    "at_risk failed once": "{at_risk} were each inspected once, and {failed} had failed by then",
    "unit": "each {unit} has a row for each repair, and you want first failures",
}


class Way(NamedTuple):
    """Options that settle a doubt, and what must be true for them to be right."""

    meaning: str
    options: dict[str, Any]
    evidence: int


def way(evidence: Any = 0, meaning: str = "", /, **options: Any) -> Way:
    """Among the options, a column stands for its heading. Most options have a usual meaning."""

    def plain(value: Any) -> Any:
        if isinstance(value, list):
            return [plain(item) for item in value]
        return value.heading if isinstance(value, Column) else value

    if not meaning:
        key = [options[name] if name == "inspected" else name for name in options]
        meaning = _MEANINGS[" ".join(key).removesuffix(" covariates")].format(**options)
    return Way(meaning, {name: plain(value) for name, value in options.items()}, int(evidence))


@dataclass
class Remarks:
    """The notes for the summary, and at most one doubt for each column.

    ``outcome`` reads the table with other ``options``, and says in counts what came of it. It
    gives None if they lead nowhere.
    """

    options: dict[str, Any]
    outcome: Callable[[dict[str, Any]], str | None]
    notes: list[str] = field(default_factory=list)
    doubts: dict[str, str] = field(default_factory=dict)

    def note(self, text: str) -> None:
        self.notes.append(text)

    def doubt(self, column: Column, text: str, *ways: Way) -> None:
        self.doubts.setdefault(str(column), self.offer(text, *ways))

    def offer(self, text: str, *ways: Way) -> str:
        """A message that ends with the likeliest ways out."""
        found = [sentence for _, sentence in islice(self.tried(*ways), MOST_WAYS)]
        return " ".join([text, *(found or [_sentence(way, "") for way in ways[:MOST_WAYS]])])

    def tried(self, *ways: Way) -> Iterator[tuple[Way, str]]:
        """The ways that work, likeliest first, as sentences. A bad cell may block the likeliest."""
        for place, way in enumerate(sorted(ways, key=lambda way: -way.evidence)):
            counts = "" if "delimiter" in way.options else self.outcome(self.options | way.options)
            if counts is not None or (place == 0 and way.evidence >= CLEAR):
                yield way, _sentence(way, counts)

    def also(self, option: str, *values: Any) -> Any:
        """The value of an option that takes a list, with what the caller gave already."""
        every = [*self.options.get(option, ()), *values]
        return every if len(every) > 1 else every[0]

    def ignore(self, *columns: Column | str) -> Way:
        subject = "it has" if len(columns) == 1 and columns != ("*",) else "they have"
        return way(
            0, f"{subject} no bearing on the lifetimes", ignore=self.also("ignore", *columns)
        )


def _sentence(way: Way, counts: str | None) -> str:
    typed = (f"{name}={json.dumps(v, ensure_ascii=False)}" for name, v in way.options.items())
    return f"If {way.meaning}{f' ({counts})' if counts else ''}, give {', '.join(typed)}."
