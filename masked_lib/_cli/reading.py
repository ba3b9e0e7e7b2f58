"""The reader's options as flags, and its messages in terms of them."""

import argparse
import json
import re
import warnings
from collections.abc import Iterable
from typing import Any

from .._errors import DataWarning
from .._reading.read import read
from .._records.data import MaskedData
from .shell import with_value

_OPTIONS = {
    "time": "column of ages, or of the lower ends of intervals",
    "candidates": "column of candidate sets; repeat it for one true/false column per component",
    "failed": "status column in which 1 means failed, or COLUMN=VALUE for another code",
    "censored": "status column in which 1 means still running, or COLUMN=VALUE",
    "count": "column of the number of units in each row",
    "upper": "column of the upper ends of intervals",
    "entry": "column of the ages from which units were watched",
    "confirmed": "column of the causes that tear-downs found",
    "covariates": "column that describes the units, such as a stress; repeat it for several",
    "unit": "column that identifies each unit, of which only the first failure is kept",
    "where": "COLUMN=VALUE, to keep only those rows; repeat it for several conditions",
    "at_risk": "column of the units on test at each age, of which --failed counts some",
    "inspected": "once or repeatedly, if failures were only found at the ages given",
    "ignore": 'column to leave out, with no warning; repeat it for several, or give "*"',
    "start": "column of the dates of entering service, in place of --time",
    "end": "column of the dates of failure or removal",
    "as_of": "date on which the records end, for units with a blank --end",
    "dayfirst": "whether 01/02/2024 is in February",
    "components": "all component names in order, separated by commas",
    "sheet": "name of the workbook's sheet",
    "decimal": "decimal mark, . or , if the file is ambiguous",
    "delimiter": "what divides the cells, if it is in doubt",
    "encoding": "code page, such as cp1251, if the file is neither Unicode nor Western",
}
_ACTIONS: dict[str, Any] = {
    "candidates": "append",
    "covariates": "append",
    "where": "append",
    "ignore": "append",
    "dayfirst": argparse.BooleanOptionalAction,
}
_TEXT = r'"(?:[^"\\]|\\.)*"'
_KEYWORD = rf"\b({'|'.join(_OPTIONS)})=({_TEXT}|\[(?:{_TEXT}|, )*\]|True|False)?"


def add_to(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("reading the file; the usual columns are found unaided")
    for name, text in _OPTIONS.items():
        group.add_argument(_flag(name), help=text, action=_ACTIONS.get(name, "store"))


def read_file(
    args: argparse.Namespace, covariates: Iterable[str] = ()
) -> tuple[MaskedData, list[str]]:
    """The data, and the warnings about how they were read. Other flags may imply covariates."""
    options = {name: getattr(args, name) for name in _OPTIONS}
    options["covariates"] = list(dict.fromkeys([*(args.covariates or ()), *covariates]))
    if args.candidates and len(args.candidates) == 1:
        options["candidates"] = args.candidates[0]
    if args.components:
        options["components"] = [name.strip() for name in args.components.split(",")]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", DataWarning)
        data = read(args.file, **options)
    return data, [with_flags(str(w.message)) for w in caught if w.category is DataWarning]


def _flag(name: str) -> str:
    return "--" + name.replace("_", "-")


def _as_flags(keyword: re.Match[str]) -> str:
    name, value = keyword.groups()
    if not value:
        return _flag(name)
    if value in ("True", "False"):
        return _flag(name if value == "True" else f"no-{name}")
    values = json.loads(value) if value[0] == "[" else [json.loads(value)]
    if name == "components":
        values = [",".join(values)]
    return " ".join(with_value(_flag(name), value) for value in values)


def with_flags(message: str) -> str:
    """A message that names the reader's keywords, with flags in their place."""

    def convert(call: re.Match[str]) -> str:
        found = re.finditer(_KEYWORD, call[0])
        return call[0] if call[0][0] == '"' else " ".join(map(_as_flags, found))

    # Quoted headings are passed over, and the keywords of one call lose their commas.
    return re.sub(rf"""(?<!\w){_TEXT}|{_KEYWORD}(?:(?<=["\]]), {_KEYWORD})*""", convert, message)
