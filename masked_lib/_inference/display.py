"""How results show themselves, and a fit in words: its headline, and all that it assumed."""

from collections.abc import Callable

import numpy as np
import pandas as pd

from .. import _html
from .._engine.any_age import AnyAge
from .._engine.effects import described
from .._engine.model import Model
from .._errors import listing, plural, quoted
from .estimation.analysis import Analysis


def headline(analysis: Analysis, log_likelihood: float, aic: float) -> str:
    data, model = analysis.data, analysis.model
    family = model.families[0] if len(set(model.families)) == 1 else "mixed"
    criterion = "no AIC with a prior" if model.informed.any() else f"AIC {aic:.2f}"
    return (
        f"{family.capitalize()} fit to {data.n_units:,} units with {data.n_failures:,} failures: "
        f"log-likelihood {log_likelihood:.3f}, {criterion}."
    )


def _by_value(model: Model, values: list[str | None]) -> str:
    """Such as: 2 for "fan" and "pump"; 1 for "seal"."""
    names: dict[str, list[str]] = {}
    for name, value in zip(model.names, values, strict=True):
        if value is not None:
            names.setdefault(value, []).append(name)
    return "; ".join(f"{value} for {quoted(some)}" for value, some in names.items())


def predictors(analysis: Analysis) -> list[str]:
    """The effects in the model, the covariates that it ignores, and the condition."""
    model, covariates, lines = analysis.model, analysis.covariates, []
    laws = [listing(f"{x} ({law})" for x, law in own.items()) or None for own in model.effects.laws]
    if model.effects:
        lines.append(
            f"Effects on the log of life, with shapes unchanged: {_by_value(model, laws)}."
        )
    if unused := [column for column in covariates if column not in model.effects.columns]:
        lines.append(
            f"The model ignores the {plural('covariate', len(unused))} {quoted(unused)}, and pools "
            "units that differ in that. Give effects= to allow for it."
        )
    if analysis.condition:
        lines.append(f"At {described(analysis.condition)}.")
        lines += analysis.untested()
    return lines


@np.errstate(all="ignore")
def table(analysis: Analysis) -> pd.DataFrame:
    """Each component's parameters, but no scale without a condition, and then its effects."""
    model, params = analysis.model, analysis.anywhere.params
    errors = params.standard_errors() * analysis.anywhere.unlog_slope
    rows = pd.DataFrame({"estimate": params.values, "std error": errors}, params.index)
    if analysis.lacks_condition:
        rows = rows[model.is_shape]
    if model.effects:
        effects = analysis.effects
        errors = effects.quantities.back(effects.standard_errors())
        own = pd.DataFrame({"estimate": effects.values, "std error": errors}, effects.index)
        rows = pd.concat([rows, own]).rename_axis(params.index.names)
    owner = pd.Index(model.names).get_indexer(rows.index.get_level_values("component"))
    return rows.assign(status=analysis.diagnosis.status[owner]).iloc[owner.argsort(kind="stable")]


def _tear_downs(analysis: Analysis, torn: int) -> str:
    model, use, rest = analysis.model, "confirm their causes", ""
    if model.bias is None:
        rest = " The other tickets are assumed even-handed (Condition 2)."
    elif model.estimates_bias:
        use += " and estimate the masking bias"
        rest = " The workshop's habits are assumed not to change with age."
        if isinstance(analysis.solution.likelihood, AnyAge):
            rest = " The workshop is assumed to favour the same parts at every age."
    return (
        f"Tear-downs of {torn:,} masked {plural('failure', torn)} {use}. They are assumed not to "
        f"have been chosen by cause.{rest}"
    )


def assumptions(analysis: Analysis) -> list[str]:
    """A sentence for each thing assumed beyond the families and the three masking conditions."""
    model, rows, lines = analysis.model, analysis.solution.rows, []
    if fixed := _by_value(model, [None if np.isnan(k) else f"{k:g}" for k in model.fixed_shape]):
        lines.append(f"Assumed a fixed shape: {fixed}.")
    ranges = [None if np.isnan(low) else f"{low:g} to {high:g}" for low, high in model.shape_prior]
    if priors := _by_value(model, ranges):
        lines.append(f"Assumed a log-normal prior on the shape, with 95% from {priors}.")
    torn = int(rows.tally.units @ rows.tally.torn)
    if model.bias is not None and not model.estimates_bias:
        ratios = _by_value(model, [f"{gamma:g}" for gamma in model.bias])
        lines.append(f"Assumed a masking bias γ of {ratios}.")
    if torn:
        lines.append(_tear_downs(analysis, torn))
    if late := int(rows.count[rows.late].sum()):
        earliest = analysis.data.entry.min()
        early = f" Ages below {earliest:.6g} are extrapolated." if earliest else ""
        lines.append(f"Conditional on survival to entry, for {late:,} of the units.{early}")
    return lines


def five_figures(value: float) -> str:
    """Rounded, with no exponent on a life of up to billions: 165720, not 1.6572e+05."""
    rounded = float(f"{value:.5g}")
    return f"{rounded:.10g}"


class Shown:
    """A result that shows itself as some lines above a table, if it has one.

    ``_number`` writes a number of the table. Without it, pandas shows the table in its own way.
    """

    _number: Callable[[float], str] | None = None

    def _shown(self) -> tuple[list[str], pd.DataFrame | None]:
        raise NotImplementedError

    def __repr__(self) -> str:
        lines, table = self._shown()
        if table is not None:
            lines.append(table.to_string(float_format=self._number) if self._number else str(table))
        return "\n".join(lines)

    def _repr_html_(self) -> str:
        lines, table = self._shown()
        return _html.block(lines, "" if table is None else table.to_html(float_format=self._number))
