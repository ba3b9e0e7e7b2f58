"""A fit's report, as text or as JSON."""

import argparse
import json
import math
from dataclasses import dataclass
from itertools import chain
from typing import Any

import pandas as pd

from .._engine.effects import described
from .._errors import quoted
from .._inference.display import five_figures
from .._inference.fit import Fit, analysis_of, options_of, summary_lines
from .._records.data import last_age, unwatched
from . import assumptions
from .shell import with_value

_COUNTED = {"failures": "Failures expected", "parts": "Parts expected on tickets"}


@dataclass
class Report:
    """``tables`` go by their keys in the JSON, and ``doubts`` are the reader's warnings.

    ``warnings`` are those of the fit and of the forecast.
    """

    fit: Fit
    tables: dict[str, pd.DataFrame]
    doubts: list[str]
    warnings: list[str]
    args: argparse.Namespace

    def as_json(self) -> str:
        fit, data, args = self.fit, self.fit.data, self.args
        keys = "model", "converged", "log_likelihood", "aic", "bic"
        assumed = {name: value for name, value in options_of(fit).items() if name != "model"}
        report = {
            "data": {
                "units": data.n_units,
                "failures": data.n_failures,
                "components": list(data.components),
                "notes": list(data.notes),
                "warnings": self.doubts,
            },
            **{key: getattr(fit, key) for key in keys},
            "assumptions": assumed,
            "status": fit.status.to_dict(),
            "warnings": self.warnings,
            "method": args.method,
            "level": args.level,
            **{name: table.reset_index().to_dict("records") for name, table in self.tables.items()},
        }
        if "b10_life" in self.tables:
            report["b10_life_beyond_data"] = list(chain(*self._unseen().values()))
        if condition := analysis_of(fit).condition:
            report |= {"at": condition, "at_outside_tested": analysis_of(fit).untested()}
        if "forecast" in self.tables:
            report |= {"forecast_period": args.forecast, "forecast_of": args.forecast_of}
            report |= {"forecast_fleet": args.fleet, "forecast_until": args.until}
        return json.dumps(_finite(report), indent=2, allow_nan=False)

    def as_text(self) -> str:
        parts = [repr(self.fit.data), "\n".join(summary_lines(self.fit))]
        parts[1] = parts[1].replace("Give effects=", "Give --effect COLUMN=LAW")
        for name, table in self.tables.items():
            style = _count if name == "forecast" else five_figures
            parts.append(f"{self._title(name)}:\n{table.to_string(float_format=style)}")
            if name == "b10_life":
                for where, names in self._unseen().items():
                    parts[-1] += f"\nExtrapolated {where}: {quoted(names)}."
        if analysis_of(self.fit).lacks_condition:
            wanted = [with_value("--at", f"{column}=VALUE") for column in dict(self.args.effect)]
            parts.append(f"Lives depend on the condition. To see them, add {' '.join(wanted)}.")
        parts += [f"Warning: {assumptions.with_flags(message)}" for message in self.warnings]
        parts += [f"Warning: the file may have been misread. {doubt}" for doubt in self.doubts]
        return "\n\n".join(parts)

    def _unseen(self) -> dict[str, list[str]]:
        """The rows whose B10 life lies at an age that nobody watched, by where it lies."""
        lives, last = self.tables["b10_life"]["estimate"], last_age(self.fit.data)
        places = {f"beyond the data, which end at {last:,.6g}": lives > last}
        for low, high in unwatched(self.fit.data):
            where = f"to the ages from {low:,.6g} to {high:,.6g}, which nobody watched"
            places[where] = lives.between(low, high, inclusive="neither")
        return {where: lives.index[rows].tolist() for where, rows in places.items() if rows.any()}

    def _title(self, table: str) -> str:
        args = self.args
        if table == "forecast":
            units = "running unit" if args.fleet is None else f"unit of {args.fleet}"
            subject = f"{_COUNTED[args.forecast_of]} if every {units} runs {args.forecast:g} longer"
            if args.until is not None:
                subject += f", up to age {args.until:g}"
            kind = "prediction"
        else:
            condition = analysis_of(self.fit).condition
            there = f" at {described(condition)}" if condition else ""
            subject, kind = {
                "parameters": (f"Parameters{there}", args.method),
                "effects": ("Effects on log life", args.method),
                "b10_life": (f"B10 life{there}, the age by which 10% fail", args.method),
                "masking_bias": ("Masking bias, 1 for an even-handed workshop", bias_method(args)),
            }[table]
        return f"{subject}, with {100 * args.level:g}% {kind} intervals"


def bias_method(args: argparse.Namespace) -> str:
    """The masking bias has no bootstrap intervals."""
    return "log-wald" if "wald" in args.method else "profile"


def _count(value: float) -> str:
    """In full, as an order would be placed."""
    return f"{value:.0f}" if value % 1 == 0 else f"{value:.2f}"


def _finite(value: Any) -> Any:
    """JSON has no NaN or infinity, so they become null."""
    if isinstance(value, dict):
        return {key: _finite(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_finite(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
