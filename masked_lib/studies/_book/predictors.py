"""The study ``predictors``: lives at the use temperature, from a masked accelerated test.

A scenario's system is that at the use temperature. Its units are shared equally among the ovens.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ..._engine.effects import LAWS
from ..._inference.estimation.analysis import Analysis, Estimates
from ..._inference.fit import Fit, quiet_fit
from ..._lifetimes.distributions import Weibull
from ..._lifetimes.system import SeriesSystem
from ..._records.data import MaskedData
from ..._records.simulate import simulate
from .._design import Scenario, Study
from .._measures import Parameters

USE, OVENS, HOURS = 40, (85, 105, 125), 4000.0
#: Each component's activation energy in eV, its shape, and its scale in the middle oven.
_PARTS = {
    "chip": (0.9, 1.5, 2000.0),
    "capacitor": (0.65, 2.5, 2200.0),
    "solder": (0.45, 2.0, 2800.0),
}


def _moved(system: SeriesSystem, start: float, celsius: float) -> SeriesSystem:
    """A system of the temperature ``start``, at another temperature."""
    g = LAWS["arrhenius"][0](np.array([start, celsius]))
    parts: dict[str, Any] = dict(system.components)
    for name, part in parts.items():
        energy = _PARTS[name][0]
        parts[name] = replace(part, scale=float(part.scale * np.exp(energy * (g[1] - g[0]))))
    return SeriesSystem(parts)


class Predictors(Parameters, name="predictors"):
    """The B10 lives at the use temperature, and then the activation energies."""

    def draw(self, scenario: Scenario, rng: np.random.Generator) -> MaskedData:
        if scenario.system.names != tuple(_PARTS):
            raise ValueError(f'"predictors" needs the components {tuple(_PARTS)}.')
        return simulate(
            lambda condition: _moved(scenario.system, USE, condition["celsius"]),
            scenario.n,
            masking=scenario.masking,
            censor_time=scenario.censor_time,
            covariates={"celsius": np.resize(OVENS, scenario.n)},
            rng=rng,
        )

    def truth(self) -> pd.Series:
        parts = {**self.system.components, "system": self.system}
        lives = {(name, "B10"): part.ppf(0.10) for name, part in parts.items()}
        return pd.Series(lives | {(name, "energy"): part[0] for name, part in _PARTS.items()})

    def estimates(self, analysis: Analysis) -> list[tuple[Estimates, NDArray]]:
        in_use, rows = analysis.at({"celsius": USE}), np.arange(len(_PARTS))
        lives = in_use.estimates(in_use.formulas().b_life(0.10))
        return [(lives, np.append(rows, -1)), (analysis.effects, rows)]

    def fit(self, data: MaskedData) -> Fit:
        return quiet_fit(data, self.families, effects={"celsius": "arrhenius"})


def predictors() -> Study:
    parts = {name: Weibull(shape=shape, scale=scale) for name, (_, shape, scale) in _PARTS.items()}
    system = _moved(SeriesSystem(parts), OVENS[1], USE)
    scenarios = {
        (n, p): Scenario(system, n, masking=p, censor_time=HOURS)
        for n in (120, 240, 500)
        for p in (0.0, 0.25, 0.5)
    }
    methods = ("profile", "wald")
    return Study("predictors", scenarios, axes=("n", "p"), measure="predictors", methods=methods)
