"""Columns that describe the units, to numbers or text."""

import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .._records.spelling import fold, meaning, read_text
from .column import Column
from .numbers import Numbers, is_number


def covariate(column: Column, parse: Numbers) -> NDArray:
    """Numbers if every cell is one, and text otherwise."""
    column.refuse(
        column.where(_is_missing),
        "every row needs a value for each covariate. Fill it in, or leave out the row.",
    )
    texts = [str(cell).strip() for cell in column.distinct]
    if set(texts) <= {"True", "False"}:
        return column.where(lambda cell: str(cell).strip() == "True")
    if all(re.fullmatch(r"-?[0-9]{1,18}", text) for text in texts):
        return np.array([int(text) for text in texts])[column.which]
    if all(map(is_number, texts)):
        return parse({"covariate": column})["covariate"]
    return column.map(read_text).distinct[column.which]


def _is_missing(cell: Any) -> bool:
    """Whether a cell is blank. "None" is a level, as of a coating."""
    return cell == "*" or (meaning(cell) == "blank" and fold(cell) != "none")
