"""The flags of a forecast, and the file of the units that are running."""

import argparse
from typing import Any

import pandas as pd

from .._errors import DataError, require_positive
from .._inference.fit import Fit, analysis_of
from .._inference.forecasting.fleet import running
from .._inference.forecasting.forecast import KINDS, predict
from .._reading.tables import open_tables


def add_to(command: argparse.ArgumentParser) -> None:
    group = command.add_argument_group("forecasting")
    group.add_argument(
        "--forecast",
        metavar="PERIOD",
        type=float,
        help="forecast the failures if every running unit runs this much longer",
    )
    group.add_argument(
        "--forecast-of",
        choices=KINDS,
        default="failures",
        help="parts counts every part on a ticket (failures)",
    )
    group.add_argument(
        "--fleet",
        metavar="FILE",
        help="the units running today, in columns age and perhaps count (the data's survivors)",
    )
    group.add_argument(
        "--until",
        metavar="AGE",
        type=float,
        help="count no failure past this age, as in a warranty",
    )


def check(args: argparse.Namespace) -> None:
    if args.forecast is not None:
        require_positive("--forecast", args.forecast)
    elif args.forecast_of != "failures" or args.fleet is not None or args.until is not None:
        raise ValueError("Each of --forecast-of, --fleet and --until needs --forecast PERIOD.")
    if args.until is not None:
        require_positive("--until", args.until)


def _cell(cell: Any, decimal: str, is_label: bool) -> Any:
    """Text as the number that it spells, if it spells one and is no label, as "007" may be."""
    if not isinstance(cell, str):
        return cell
    try:
        return cell.strip() if is_label else pd.to_numeric(cell.strip().replace(decimal, "."))
    except ValueError:
        return cell.strip()


def _read_fleet(args: argparse.Namespace, covariates: pd.DataFrame) -> pd.DataFrame:
    """The first sheet, or way to split the text, that has a column of ages in its first row."""
    labels = [name for name in covariates if covariates[name].dtype.kind not in "biuf"]
    for table in open_tables(args.fleet, None, args.encoding, None):
        head, *rows = [row for row in table.rows if any(c not in ("", None) for c in row)] or [[]]
        names = [str(cell).strip() for cell in head]
        names = [name.lower() if name.lower() in ("age", "count") else name for name in names]
        if "age" in names and all(len(row) <= len(names) for row in rows):
            cells = [
                [_cell(cell, args.decimal or ".", names[i] in labels) for i, cell in enumerate(row)]
                for row in rows
            ]
            return pd.DataFrame(cells).reindex(columns=range(len(names))).set_axis(names, axis=1)
    raise DataError(
        f'{args.fleet}: a fleet needs a heading over every column, one of them "age", in its '
        'first row. A column "count" may give the units of each age.'
    )


def run(fit: Fit, args: argparse.Namespace) -> tuple[pd.DataFrame, list[str]]:
    """The forecast and its warnings."""
    fleet = None if args.fleet is None else _read_fleet(args, analysis_of(fit).covariates)
    units = running(analysis_of(fit), args.forecast, fleet, args.until)
    table, doubts = predict(analysis_of(fit), units, args.forecast_of, args.level, args.seed)
    return table, [
        doubt.replace("fleet=", "--fleet").replace("until=", "--until ") for doubt in doubts
    ]
