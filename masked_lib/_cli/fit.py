"""``masked-lib fit``: from a file to a report."""

import argparse
import sys
from typing import Any

import pandas as pd

from .._inference.fit import Fit, analysis_of, quiet_fit
from .._inference.intervals import METHODS, tabulator
from . import assumptions, forecast, predictors, reading
from .report import Report, bias_method


def add_to(commands: Any) -> None:
    fit = commands.add_parser("fit", help="fit a file of lifetimes", allow_abbrev=False)
    fit.set_defaults(command=run)
    fit.add_argument("file", metavar="FILE", help="a CSV, TSV or Excel file")
    fit.add_argument("--method", choices=METHODS, default="profile", help="intervals (profile)")
    fit.add_argument("--level", type=float, default=0.95, help="confidence level (0.95)")
    fit.add_argument("--resamples", type=int, default=1000, help="for the bootstrap (1000)")
    fit.add_argument("--seed", type=int, default=0, help="for the bootstrap and the forecast (0)")
    fit.add_argument("--json", action="store_true", help="print JSON instead of tables")
    fit.add_argument("--plot", metavar="FILE", help="save plots as .png, .svg or .pdf")
    assumptions.add_to(fit)
    predictors.add_to(fit)
    forecast.add_to(fit)
    reading.add_to(fit)


def _tables(fit: Fit, args: argparse.Namespace) -> dict[str, pd.DataFrame]:
    how = {"level": args.level, "n_resamples": args.resamples, "rng": args.seed}
    tables: dict[str, pd.DataFrame] = {}
    analysis = analysis_of(fit)
    if analysis.lacks_condition:  # Only the shapes are then the same for all the units.
        table = tabulator(analysis.anywhere, args.method, **how)(analysis.anywhere.params)
        if analysis.model.is_shape.any():
            tables["parameters"] = table[analysis.model.is_shape]
    else:
        tables["parameters"] = fit.intervals(args.method, **how)
    if args.effect:
        tables["effects"] = fit.effects(method=args.method, **how)
    if not analysis.lacks_condition:
        tables["b10_life"] = fit.b_life(0.10, method=args.method, **how)
    if args.masking_bias == "estimate":
        tables["masking_bias"] = fit.masking_bias(method=bias_method(args), level=args.level)
    return tables


def run(args: argparse.Namespace) -> None:
    if args.plot and not args.plot.lower().endswith((".png", ".svg", ".pdf")):
        raise ValueError(f"--plot must end in .png, .svg or .pdf, not {args.plot!r}.")
    forecast.check(args)
    predictors.check(args)
    data, doubts = reading.read_file(args, [column for column, _ in args.effect])
    for doubt in doubts:  # At once, so that they are seen even if the fit fails or is piped away.
        print(f"masked-lib: warning: {doubt}", file=sys.stderr, flush=True)
    options = {name: getattr(args, name) for name in assumptions.OPTIONS}
    fit = quiet_fit(data, args.model, effects=predictors.effects(args, data.components), **options)
    placed = predictors.at(fit, args)
    tables = _tables(placed, args)
    cautions: list[str] = []
    if args.forecast is not None:
        tables["forecast"], cautions = forecast.run(fit, args)
    if args.plot:
        from . import figure  # Here, since matplotlib is slow to import.

        figure.save(placed, args.plot, args.level)
    report = Report(placed, tables, doubts, [*fit.warnings, *cautions], args)
    print(report.as_json() if args.json else report.as_text(), flush=True)
