"""What the cells of a table mean: numbers, flags, statuses and candidate sets."""

import json
import re
import unicodedata
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ._errors import listing, quoted
from ._validate import Origin, natural_order

MAX_COMPONENTS = 200
UNITS = (
    "h|hrs?|hours?|d|days?|w(?:ee)?ks?|months?|y(?:ea)?rs?|s|secs?|seconds?|mins?|minutes?"
    "|cycles?|km|kilomet(?:re|er)s|mi|miles?"
)
_SPELLINGS = {
    "blank": ",na,n/a,nan,<na>,null,none,-,--,\u2013,\u2014,\u2205",
    "true": "1,true,t,yes,y,wahr,vrai,verdadero,ja,oui,s\u00ed",
    "tick": "x,\u2713,\u2714",
    "false": "0,false,no,n,falsch,faux,falso,nein,non",
    "f": "f",
    "failed": "failed,failure,fail,exact,event,dead,died,death,broken,defective,faulty,uncensored",
    "running": "censored,censor,right censored,suspended,suspension,running,still running,survived,"
    "survivor,surviving,alive,working,still working,operating,operational,in service,ok,"
    "not failed,no failure,unfailed",
    "short for running": "s,c,right,susp,active,pass,passed,good",
    "left": "left,left censored",
    "interval": "interval,interval censored,i",
    "unknown": "?,??,???,unknown,unk,not known,unknown cause,cause unknown,undetermined,"
    "unidentified,undiagnosed,masked,tbd,all,any",
}
_MEANINGS = {word: kind for kind, words in _SPELLINGS.items() for word in words.split(",")}
FLAGS = {"true": True, "tick": True, "false": False, "f": False, "blank": False}
_NUMBER = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} '\u2019]\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}})"
        rf"(?:[{mark}]\d*)?|[{mark}]\d+)(?:e[+-]?\d+)?|[+-]?inf(?:inity)?|\u221e",
        re.IGNORECASE,
    )
    for mark, group in (".,", ",.")
}
_MEMBER = re.compile(r"""\s*("(?:[^"\\]|\\.)*"|'[^']*'(?=\s*(?:[|;,]|$))|(?:\([^()]*\)|[^|;,])+)""")


def tidy(cell: Any) -> str:
    """A cell as text, without control characters or needless spaces."""
    text = unicodedata.normalize("NFC", str(cell))
    return " ".join(re.sub("\x1b\\[[0-9;]*m|[\x00-\x08\x1b\u200b\ufeff]", "", text).split())


def fold(cell: Any) -> str:
    """A cell in the form in which spellings are compared. 1.0 is 1."""
    text = unicodedata.normalize("NFKC", tidy(cell)).casefold().rstrip(".")
    return re.sub(r"^(\d+)(?:\.0+(?:e\+?0+)?|,0+)$", r"\1", text)


def meaning(cell: Any) -> str:
    """Which kind of keyword a cell is, if any."""
    return _MEANINGS.get(re.sub(r"(?<=[a-z])[-_](?=[a-z])", " ", fold(cell)), "")


class Column:
    """A column held as its distinct cells, so that each is parsed once."""

    def __init__(self, origin: Origin, heading: str, cells: Sequence[Any]) -> None:
        self.origin, self.heading = origin, heading
        self.which, self.distinct = pd.factorize(np.fromiter(cells, object, len(cells)))

    def where(self, test: Callable[[Any], bool]) -> NDArray:
        """The rows whose cell passes a test."""
        return np.fromiter(map(test, self.distinct), bool)[self.which]

    def refuse(self, bad: NDArray, cause: str) -> None:
        if bad.any():
            shown = np.fromiter((None if cell == "" else cell for cell in self.distinct), object)
            self.origin.refuse(bad, self.heading, shown[self.which], cause)

    def flags(self) -> NDArray:
        self.refuse(
            self.where(lambda cell: meaning(cell) not in FLAGS),
            "a component's column must hold true or false (1 or 0, yes or no, x or blank).",
        )
        return self.where(lambda cell: FLAGS[meaning(cell)])


def _number_texts(column: Column, notes: list[str]) -> dict[str, str]:
    """The cells that are text and not blank, less the unit if they all carry the same one."""
    texts = {}
    for cell in column.distinct:
        if isinstance(cell, str):
            plain = cell.isascii() and cell[-1:].isdigit() and cell[:1].isdigit()
            if plain or meaning(cell) != "blank":
                texts[cell] = cell if plain else fold(cell).replace("\u2212", "-")
    unit = re.fullmatch(rf"[^a-z]*\d( ?(?:{UNITS}))", next(iter(texts.values()), ""))
    if unit and len(texts) == sum(meaning(cell) != "blank" for cell in column.distinct):
        ending = re.compile(rf"(?<=\d) ?{unit[1].strip().removesuffix('s') or 's'}s?$")
        column.refuse(
            column.where(lambda cell: cell in texts and not ending.search(texts[cell])),
            f'other cells are in "{unit[1].strip()}". Use one unit throughout.',
        )
        notes.append(f'"{column.heading}" is in "{unit[1].strip()}".')
        return {cell: ending.sub("", text) for cell, text in texts.items()}
    return texts


def _decimal_mark(texts: list[str], delimiter: str) -> str | None:
    """The decimal mark that the numbers show, or None if they can be read both ways."""
    marked = [text for text in texts if "." in text or "," in text]
    for sample in (marked[:5000], marked):
        point, comma = (sum(map(bool, map(_NUMBER[mark].fullmatch, sample))) for mark in ".,")
        if point != comma:
            return "." if point > comma else ","
    whole = [text for text in texts if text.isdigit()]
    if any("," in text for text in marked):  # 1,234 beside 950 in a file that commas divide.
        return "." if delimiter == "," and whole and max(map(len, whole)) < 4 else None
    grouped = delimiter == ";" or (whole and any(text.endswith("0") for text in marked))
    return None if marked and grouped and delimiter != "," else "."


def numbers(
    columns: dict[str, Column], decimal: str | None, delimiter: str, notes: list[str]
) -> dict[str, NDArray]:
    """Read columns that share a decimal mark. A blank is NaN."""
    texts = {role: _number_texts(column, notes) for role, column in columns.items()}
    pooled = [text for found in texts.values() for text in found.values()]
    mark = decimal or _decimal_mark(pooled, delimiter)
    valid = _NUMBER[mark or "."].fullmatch
    plain = str.maketrans(dict.fromkeys(".,' \u2019", "") | {mark or ".": ".", "\u221e": "inf"})
    name = "comma" if mark == "," else "point"

    def parse(column: Column, found: dict[str, str]) -> NDArray:
        def number(cell: Any) -> float | None:
            if text := found.get(cell):
                return float(text.translate(plain)) if valid(text) else None
            if isinstance(cell, str):
                return np.nan
            return None if isinstance(cell, bool) or not hasattr(cell, "__float__") else float(cell)

        def doubtful(cell: Any) -> bool:
            text = found.get(cell, "")
            return ("." in text or "," in text) and all(n.fullmatch(text) for n in _NUMBER.values())

        if mark is None:
            column.refuse(
                column.where(doubtful),
                'the mark may separate decimals or thousands. Give decimal="." or decimal=",".',
            )
        values = np.fromiter(map(number, column.distinct), object)
        column.refuse(
            np.equal(values, None)[column.which],  # type: ignore[call-overload]
            f"it must be a plain number (with a decimal {name}), not a date, a range or a word.",
        )
        return values.astype(float)[column.which]

    parsed = {role: parse(column, texts[role]) for role, column in columns.items()}
    if mark == ",":
        notes.append("Numbers have a decimal comma.")
    elif any("," in text for text in pooled):
        notes.append("Commas in numbers separate thousands, and the decimal mark is a point.")
    return parsed


class _Verbatim(str):
    """A name written in double quotes inside braces. It is no keyword, and is never merged."""


def _members(cell: Any) -> list[str]:
    if isinstance(cell, tuple):
        names = [tidy(name) for name in cell if pd.isna(name) is not True]
    else:
        text, names = tidy(cell), []
        wrapped = re.fullmatch(r"\{(.*)\}|\[(.*)\]|(?:c|set)?\(([^()]*)\)", text)
        inside = "".join(wrapped.groups("")) if wrapped else text
        for member in _MEMBER.findall(re.sub("[\uff0c\uff1b\uff5c\u3001]", ",", inside)):
            name = member.strip()
            if text[0] == "{" and re.fullmatch(r'"([^"\\]|\\["\\bfnrt]|\\u[0-9a-f]{4})+"', name):
                names.append(_Verbatim(json.loads(name, strict=False)))
            else:
                names.append(re.sub(r"""^(['"])(.*)\1$""", r"\2", name).strip())
    return [
        name if isinstance(name, _Verbatim) else re.sub(r"^(\d+)\.0+$", r"\1", name)
        for name in names
        if isinstance(name, _Verbatim) or meaning(name) != "blank"
    ]


def name_key(name: str) -> str:
    """What two spellings of one component have in common."""
    return f"\0{name}" if isinstance(name, _Verbatim) else fold(name).replace(" ", "")


def _is_compound(name: str, keys: Iterable[str]) -> bool:
    """Whether a name such as "fan/pump" is made of other names."""
    known = set(keys) - {name_key(name)}
    splits = (re.split(rf"\bor\b|\band\b|[/+&?{space}]", fold(name)) for space in ("", " -"))
    parts = ({name_key(part) for part in split} - {""} for split in splits)
    return any(found and found <= known for found in parts)


def written_names(names: Sequence[str]) -> list[str]:
    """Names as they must stand inside braces to be read back unchanged."""
    keys = [name_key(name) for name in names]

    def written(name: str) -> str:
        plain = re.fullmatch(r"""[^"'|;,{}()\[\]#]+""", name) and _members(name) == [name]
        keyword = name == "0" or meaning(name) in ("unknown", "running")
        confusable = keys.count(name_key(name)) > 1 or _is_compound(name, keys)
        if plain and not keyword and not confusable:
            return name
        escaped = json.dumps(name, ensure_ascii=tidy(name) != name)
        return re.sub(
            "[;\uff0c\uff1b\uff5c\u3001]| (?= )", lambda c: f"\\u{ord(c[0]):04x}", escaped
        )

    return [written(name) for name in names]


class Sets:
    """A column of candidate sets.

    ``named``, ``unknown``, ``running`` and ``zero`` mark the rows whose cell names a component,
    says that the cause is unknown, says that the unit has not failed, and is the code 0.
    """

    def __init__(self, column: Column, components: list[str] | None) -> None:
        self.column, self.components = column, components
        self._given = {name_key(name): name for name in components or ()}
        self._members: list[list[str]] = []
        seen: set[str] = set()
        for cell in column.distinct:
            self._members.append([cell] if cell in (components or ()) else _members(cell))
            seen.update(map(name_key, self._members[-1]))
            if len(seen) > 2 * MAX_COMPONENTS:  # Early, and with room for keywords.
                raise column.origin.error(
                    f'"{column.heading}" names more than {MAX_COMPONENTS} components, which is '
                    "the limit. If it is the wrong column, give candidates=."
                )
        kinds = np.array([self._kind(members) for members in self._members])
        self.named, self.unknown, self.running, self.zero = (
            (kinds == kind)[column.which] for kind in ("named", "unknown", "running", "zero")
        )

    def _kind(self, members: list[str]) -> str:
        words = [
            meaning(name)
            for name in members
            if not isinstance(name, _Verbatim) and name_key(name) not in self._given
        ]
        if "unknown" in words:
            return "unknown"
        if len(words) == len(members) == 1 and (words == ["running"] or members == ["0"]):
            return "zero" if members == ["0"] else "running"
        return "named" if members else "blank"

    def refuse(self, test: Callable[[str], Any], cause: str) -> None:
        """Raise at the rows that name a component for which the test holds."""
        wrong = {name for name in set().union(*self._members) if test(name)}
        bad = np.array([bool(wrong.intersection(members)) for members in self._members])
        self.column.refuse(bad[self.column.which] & self.named, cause)

    def matrix(self, notes: list[str]) -> tuple[NDArray, list[str]]:
        """The candidate matrix of the ``named`` rows, and the name of each of its columns."""
        uses = np.bincount(self.column.which[self.named], minlength=len(self._members))
        spellings: dict[str, Counter[str]] = defaultdict(Counter)
        for index in np.flatnonzero(uses):
            for name in self._members[index]:
                spellings[name_key(name)][name] += uses[index]
        usual = {key: str(found.most_common(1)[0][0]) for key, found in spellings.items()}
        usual |= self._given
        names = self.components or natural_order(set(usual.values()))
        if self.components:
            self.refuse(
                lambda name: name not in names and name_key(name) not in self._given,
                f"the components are {quoted(names)}.",
            )
        else:
            self._refuse_doubtful(usual)
        for key, found in spellings.items():
            if len(found) > 1:
                notes.append(f'{quoted(found)} are one component, "{usual[key]}".')
        place = {name: j for j, name in enumerate(names)}
        matrix = np.zeros((len(uses), len(names)), bool)
        for index in np.flatnonzero(uses):
            for name in self._members[index]:
                exact = self.components and name in place
                matrix[index, place[name if exact else usual[name_key(name)]]] = True
        return matrix[self.column.which], names

    def _refuse_doubtful(self, keys: Iterable[str]) -> None:
        self.column.refuse(
            self.column.where(
                lambda cell: (
                    hasattr(cell, "isoformat") or (isinstance(cell, Real) and cell % 1 != 0)
                )
            ),
            "that is no name. A spreadsheet may have turned a list into it: write 1|2, not 1,2.",
        )

        def refuse(test: Callable[[str], Any], cause: str) -> None:
            self.refuse(lambda name: not isinstance(name, _Verbatim) and test(name), cause)

        refuse(re.compile(r"[{}]|^\[[^]]*$").search, "its brackets do not match.")
        refuse(re.compile(r"#[A-Z/0]+[!?]|#N/A").fullmatch, "that is a formula's error.")
        refuse(
            lambda name: _is_compound(name, keys),
            'that is made of other names. Separate candidates with "|", or, if it is a '
            "component of its own, list every name in components=.",
        )


def listed_names(column: Column) -> list[str]:
    """The names in a column, in the order in which they are written."""
    return list(dict.fromkeys(str(name) for cell in column.distinct for name in _members(cell)))


def status(
    column: Column, true_means: str | None, named: NDArray, notes: list[str]
) -> dict[str, NDArray]:
    """The rows that "failed", and those among them that are "left" or "interval" censored.

    ``true_means`` is "failed" or "running", or None to go by the rows that have candidates.
    """
    kinds = [meaning(cell) for cell in column.distinct]
    same = {"tick": "true", "short for running": "running"}
    same["f"] = "false" if {"true", "tick"} & set(kinds) else "failed"
    same["blank"] = "false" if set(kinds) == {"tick", "blank"} else "blank"
    kinds = [same.get(kind, kind) for kind in kinds]

    def rows(*wanted: str) -> NDArray:
        return np.isin(kinds, wanted)[column.which]

    column.refuse(rows("blank"), "every row needs a status.")
    column.refuse(
        rows("", "unknown"),
        "a status must be 1 or 0, true or false, yes or no, F or S, or a word such as failed or "
        f'running. If the column holds causes, give candidates="{column.heading}".',
    )
    if true_means is None and {"true", "false"} & set(kinds):
        on_true, on_false = named & rows("true"), named & rows("false")
        if on_true.any() == on_false.any():
            fewer = min(on_true, on_false, key=np.count_nonzero)
            reason = f"both values have candidates (see {column.origin.place(fewer)})"
            raise column.origin.error(
                f'It is not clear which value of "{column.heading}" means a failure, as '
                f"{reason if fewer.any() else 'neither has candidates'}. If 1 or true does, give "
                f'failed="{column.heading}". If 0 or false does, give censored="{column.heading}".'
            )
        true_means = "failed" if on_true.any() else "running"
        notes.append(f'The rows with candidates show which value of "{column.heading}" is which.')
    failing = ("failed", "left", "interval", "true" if true_means == "failed" else "false")
    sides: dict[str, dict[str, None]] = {"failed": {}, "still running": {}}
    for cell, kind in zip(column.distinct, kinds, strict=True):
        sides["failed" if kind in failing else "still running"][tidy(cell) or "blank"] = None
    told = [f"{' or '.join(cells)} means {side}" for side, cells in sides.items() if cells]
    notes.append(f'In "{column.heading}", {listing(told)}.')
    return {"failed": rows(*failing), "left": rows("left"), "interval": rows("interval")}
