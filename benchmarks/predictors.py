"""Data for the speed targets of fits with effects. ``run`` times them."""

import numpy as np

import masked_lib as ml

EFFECTS = {"celsius": "arrhenius", "load": "power"}


def accelerated(n: int, m: int, masking: float, seed: int = 0) -> tuple[ml.MaskedData, np.ndarray]:
    """The first ``m`` parts of the well-designed system, with each unit's own two stresses.

    Also gives the two terms, less their means, as (unit, term).
    """
    rng = np.random.default_rng(seed)
    celsius, load = rng.uniform(80, 120, n), rng.uniform(1, 2, n)
    g = np.column_stack([11604.518 / (celsius + 273.15), np.log(load)])
    g -= g.mean(axis=0)
    params = ml.datasets.well_designed_system().params
    shapes, scales = (params[:, name].to_numpy()[:m] for name in ("shape", "scale"))
    effects = np.array([[0.7, 0.5, 0.9, 0.6, 0.4], [-1.0, -2.0, -0.5, -1.5, -1.0]])[:, :m]
    lives = scales * np.exp(g @ effects) * rng.weibull(shapes, (n, m))
    time = lives.min(axis=1)
    end = np.quantile(time, 0.825)
    sets = ((lives == time[:, None]) | (rng.random((n, m)) < masking)) & (time < end)[:, None]
    covariates = {"celsius": celsius, "load": load}
    return ml.MaskedData(np.minimum(time, end), sets, covariates=covariates), g
