"""From the options of ``fit`` to a model, or to a message that says what is wrong with them."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from .._errors import DataError, quoted, require_choice, require_positive
from .._lifetimes.system import positions
from .._records.data import MaskedData
from .effects import Effects
from .model import PARAMETERS, Model
from .rows import Rows
from .workshop import bias_moves

_SHAPES = 1e-3, 1e3  # No real lifetime has a shape outside these; such a number is a scale.
_LARGEST_RATIO = 1e12  # Between two assumed γ. Beyond it the smaller is lost in rounding.
# With late entry the likelihood can keep rising as a shape falls to zero, towards a hazard of
# 1/age. That valley is too curved to follow to its end, so a shape this small counts as zero.
_FLATTEST_LATE = 0.02


def problem(data: MaskedData, effects: Any = None, **options: Any) -> tuple[Rows, Model]:
    """What ``fit`` maximises, given its arguments."""
    parsed, x = Effects.of(data, effects)
    rows = Rows.of(data, x=x)
    return rows, replace(parse_model(rows, data.components, **options), effects=parsed)


def parse_model(
    rows: Rows,
    names: Sequence[str],
    model: str | Mapping[str, str] = "weibull",
    fixed_shape: Any = None,
    shape_prior: Any = None,
    masking_bias: Any = None,
) -> Model:
    parsed = Model.plain(names, _families(model, names))
    if len(rows.late):
        parsed = replace(parsed, flattest=_FLATTEST_LATE * min(rows.clock.spread, 1.0))
    if fixed_shape is not None or shape_prior is not None:
        parsed = _with_shapes(parsed, fixed_shape, shape_prior)
    return parsed if masking_bias is None else _with_bias(parsed, masking_bias, rows)


def assumed(model: Model) -> dict[str, Any]:
    """The reverse of ``problem``: the keyword options in use, as plain values."""
    fixed = dict(zip(model.names, model.fixed_shape.tolist(), strict=True))
    prior = dict(zip(model.names, map(tuple, model.shape_prior.tolist()), strict=True))
    options: dict[str, Any] = {
        "fixed_shape": {name: shape for name, shape in fixed.items() if shape > 0},
        "shape_prior": {name: ends for name, ends in prior.items() if ends[0] > 0},
        "effects": {
            name: dict(own)
            for name, own in zip(model.names, model.effects.laws, strict=True)
            if own
        },
    }
    if model.bias is not None:
        given = dict(zip(model.names, model.bias.tolist(), strict=True))
        options["masking_bias"] = "estimate" if model.estimates_bias else given
    return {name: value for name, value in options.items() if value}


def _by_position(option: Any, names: Sequence[str]) -> dict[int, Any] | None:
    """The values of an option that names its components, or None if it is one value for all."""
    if not isinstance(option, Mapping | pd.Series):
        return None
    return {positions(str(name), names)[0]: value for name, value in option.items()}


def _families(model: str | Mapping[str, str], names: Sequence[str]) -> tuple[str, ...]:
    chosen = _by_position(model, names)
    if chosen is None:
        chosen = dict.fromkeys(range(len(names)), model)
    if missing := [name for j, name in enumerate(names) if j not in chosen]:
        raise DataError(f"The model gives no family for {quoted(missing)}.")
    for family in chosen.values():
        require_choice("model", family, PARAMETERS)
    return tuple(chosen[j] for j in range(len(names)))


def _number(label: str, value: Any) -> float:
    if isinstance(value, bool):
        raise ValueError(f"{label} must be a number, not {value!r}.")
    require_positive(label, value)
    return float(value)


def _shape(label: str, value: Any) -> float:
    if not _SHAPES[0] <= _number(label, value) <= _SHAPES[1]:
        raise ValueError(f"{label} must lie from {_SHAPES[0]:g} to {_SHAPES[1]:g}, not {value!r}.")
    return float(value)


def _range(label: str, value: Any) -> tuple[float, float]:
    ends = list(value) if isinstance(value, Iterable) and not isinstance(value, str) else []
    if len(ends) != 2:
        raise ValueError(
            f"{label} must be a pair (low, high) that holds the shape with 95% probability, not "
            f"{value!r}. For a shape that is known exactly, use fixed_shape."
        )
    low, high = (_shape(f"Each end of {label}", end) for end in ends)
    if not low < high:
        raise ValueError(
            f"{label} must be (low, high) with low below high, not {value!r}. For a shape that is "
            "known exactly, use fixed_shape."
        )
    return low, high


def _by_shape(model: Model, label: str, option: Any, other: Any, check: Callable) -> dict[int, Any]:
    """One value for all covers the Weibull components that the ``other`` option does not name."""
    shaped, named = model.has("weibull", "common-shape"), _by_position(option, model.names)
    if option is None:
        return {}
    if named is None:
        if not shaped.any():
            raise ValueError(f"{label} needs a Weibull component, but the model has none.")
        covered = set(np.flatnonzero(shaped)) - set(_by_position(other, model.names) or ())
        return dict.fromkeys(covered, check(label, option))
    for j, value in named.items():
        if not shaped[j]:
            raise ValueError(
                f'{label} names "{model.names[j]}", which is {model.families[j]} and has no shape '
                'to set. Make it "weibull".'
            )
        named[j] = check(f'{label} for "{model.names[j]}"', value)
    return named


def _with_shapes(model: Model, fixed_shape: Any, shape_prior: Any) -> Model:
    fixed, prior = model.fixed_shape.copy(), model.shape_prior.copy()
    for j, shape in _by_shape(model, "fixed_shape", fixed_shape, shape_prior, _shape).items():
        fixed[j] = shape
    for j, ends in _by_shape(model, "shape_prior", shape_prior, fixed_shape, _range).items():
        prior[j] = ends
    if (both := ~np.isnan(fixed + prior[:, 0])).any():
        raise ValueError(f"Give fixed_shape or shape_prior for {model.quoted(both)}, not both.")
    shared = model.has("common-shape")
    if len(np.unique(np.nan_to_num(np.column_stack([fixed, prior])[shared]), axis=0)) > 1:
        raise ValueError(
            f"{model.quoted(shared)} share one shape, so fixed_shape or shape_prior must be the "
            'same for all of them. Give one value for all, or use model="weibull".'
        )
    return replace(model, fixed_shape=fixed, shape_prior=prior)


def _with_bias(model: Model, masking_bias: Any, rows: Rows) -> Model:
    m = len(model.names)
    bias: NDArray = np.ones(m)
    example = json.dumps({model.names[0]: 0.5}, ensure_ascii=False)
    if isinstance(masking_bias, str) and masking_bias == "estimate":
        if not rows.tally.torn.any():
            raise DataError(
                "The masking bias is not determined: no masked failure has a confirmed cause. "
                "Record tear-downs with confirmed=, or assume a bias, as in "
                f"masking_bias={example}, to see how much it would matter."
            )
        if not len(moves := bias_moves(rows.tally)):
            raise DataError(
                "There is no masking bias to estimate: the components on each masked ticket are "
                "always reported together, whichever of them failed. Leave out masking_bias."
            )
        return replace(model, bias=bias, bias_moves=moves)
    given = _by_position(masking_bias, model.names)
    if given is None:
        raise ValueError(
            f'masking_bias must be "estimate" or a dict such as {example}, not '
            f"{masking_bias!r}. Only the ratios between components matter."
        )
    for j, value in given.items():
        bias[j] = _number(f'masking_bias for "{model.names[j]}"', value)
    if bias.max() > _LARGEST_RATIO * bias.min():
        raise ValueError(f"The values of masking_bias must lie within {_LARGEST_RATIO:g} times.")
    return replace(model, bias=bias, bias_moves=np.empty((0, m)))
