"""The studies of the book. Nearly all vary the well-designed system or the way it is observed."""

from dataclasses import replace
from functools import cache, partial
from typing import Any

from ..._errors import require_choice
from ..._lifetimes.distributions import Weibull
from ..._lifetimes.system import SeriesSystem
from ...datasets import well_designed_system
from .._design import Scenario, Study
from . import original  # noqa: F401 (it registers its measures)
from .forecasts import forecasts
from .predictors import predictors
from .priors import priors_study
from .tear_downs import tear_downs
from .violations import KINDS, Violation

_P, _Q = 0.215, 0.825
_METHODS = ("profile", "bca", "bca-drop", "percentile", "wald", "log-wald")
# The studies whose scenarios are Towell's: those of his slides, and those of his model selection.
_SLIDES = ("censoring", "masking", "sample-size")
_UNBALANCED = ("unbalanced-scale", "unbalanced-shape")


def _scenario(n: int, **changes: float) -> Scenario:
    """The standard test of ``n`` units, with some of component 3's parameters changed."""
    parts: dict[str, Any] = dict(well_designed_system().components)
    parts["3"] = replace(parts["3"], **changes)
    return Scenario(SeriesSystem(parts), n, masking=_P, censor_quantile=_Q)


def _originals(ours: list[Study]) -> list[Study]:
    """Towell's own procedure. Two of the studies name a scenario by our study and its ``x``."""
    his = partial(Study, axes=("study", "x"), measure="original-bca", methods=("bca",))
    points = {(study.name, x): each for study in ours for x, each in study.scenarios.items()}
    slides = {key: each for key, each in points.items() if key[0] in _SLIDES}
    unbalanced = {key: each for key, each in points.items() if key[0] in _UNBALANCED}
    settings = {(each.n, each.masking, each.censor_quantile): each for each in slides.values()}
    return [
        his("original-bca", settings, axes=("n", "p", "q"), replicates=200),
        his("original-fits", slides | unbalanced, measure="original-fit"),
        his("original-bias", slides | unbalanced, measure="original-bias"),
        his("original-unbalanced", unbalanced, replicates=150, n_resamples=200),
    ]


@cache
def _catalogue() -> dict[str, Study]:
    base, sizes = _scenario(90), (50, 100, 200, 300, 400, 500, 1000)
    shapes = sorted([0.25 * i for i in range(1, 13)] + [1.1308])
    power = [(shape, n) for shape in shapes for n in sizes]
    power += [(1.1308, n) for n in (2000, 4000, 7000, 10_000, 15_000, 20_000, 30_000)]
    params = base.system.params
    shape = round(params[:, "shape"].mean(), 4)
    null = SeriesSystem(Weibull(shape=float(shape), scale=scale) for scale in params[:, "scale"])
    compared = partial(Study, methods=_METHODS)
    studies = [
        compared(
            "censoring", {q: replace(base, censor_quantile=q) for q in (0.6, 0.7125, _Q, 0.9, 1.0)}
        ),
        compared("masking", {p: replace(base, masking=p) for p in (0.1, 0.25, 0.4, 0.55, 0.7)}),
        compared("sample-size", {n: _scenario(n) for n in (50, 100, 250, 500)}),
        compared("unbalanced-scale", {x: _scenario(100, scale=x) for x in range(250, 1751, 250)}),
        compared(
            "unbalanced-shape",
            {x: _scenario(100, shape=x) for x in (0.1, 0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 2.75, 3.5)},
        ),
        # Keyed as in "sample-size" and "masking", so that it draws their samples.
        Study(
            "semi-parametric",
            {50: _scenario(50), 0.7: replace(base, masking=0.7)},
            methods=("semi-bca", "semi-bca-drop", "semi-percentile"),
        ),
        compared("predictions", {n: _scenario(n) for n in (50, 100, 250)}, measure="predictions"),
        Study(
            "lrt-power",
            {(shape, n): _scenario(n, shape=shape) for shape, n in sorted(power)},
            axes=("shape3", "n"),
            measure="shape-test",
        ),
        Study(
            "lrt-size",
            {n: replace(base, system=null, n=n) for n in sizes},
            axes=("n",),
            measure="shape-test",
            replicates=2000,
        ),
        Study(
            "violations",
            {
                (kind, x): replace(base, n=500, masking=Violation(kind, x, _P))
                for kind in KINDS
                for x in (0.0, 0.1, 0.25, 0.5, 0.75)
            },
            axes=("violation", "x"),
            methods=("profile",),
        ),
        forecasts(),
        predictors(),
        priors_study(),
        tear_downs(_P, _Q),
    ]
    return {study.name: study for study in studies + _originals(studies)}


def names() -> tuple[str, ...]:
    """The names of the book's studies."""
    return tuple(_catalogue())


def get(name: str) -> Study:
    """One of the book's studies, at full size.

    Examples
    --------
    >>> from masked_lib import studies
    >>> small = studies.get("masking").replace(only=[0.1], replicates=5)
    >>> small.run(workers=1)["replicates"].unique().tolist()
    [5]
    """
    require_choice("The study", name, _catalogue())
    return _catalogue()[name].replace(only=_catalogue()[name].scenarios)
