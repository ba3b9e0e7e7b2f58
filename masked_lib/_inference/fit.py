"""Fit a model, and ask the result for its parameters and their intervals."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from .._engine.any_age import AnyAge
from .._engine.likelihood import Likelihood
from .._engine.model import PARAMETERS
from .._engine.options import assumed, problem
from .._engine.search import Solution, solve
from .._engine.solver import Maxima
from .._errors import DataError, FitWarning, Seed, require_choice
from .._lifetimes.system import component_index, positions
from .._records.data import MaskedData
from .._records.simulate import Masking
from . import display
from .decisions import Decisions
from .estimation.analysis import Analysis
from .estimation.bias_checks import with_safe_habits
from .estimation.profile import profile_curve
from .estimation.quantities import masking_biases
from .intervals import critical, tabulator
from .resampling.bootstrap import Bootstrap, resample

# Format 1 held the engine's own objects; see ``_legacy``. Format 2 had no effects, no condition
# and no change of habits.
_PICKLE_FORMAT = 3


def fit(
    data: MaskedData,
    model: str | Mapping[str, str] = "weibull",
    *,
    fixed_shape: float | Mapping[str, float] | None = None,
    shape_prior: tuple[float, float] | Mapping[str, tuple[float, float]] | None = None,
    masking_bias: str | Mapping[str, float] | None = None,
    effects: Mapping[str, str | Mapping[str, str]] | None = None,
) -> "Fit":
    r"""Estimate every component's lifetime by maximum likelihood.

    The fit needs no starting values, and does not depend on the unit of time or the order of rows.

    Parameters
    ----------
    model
        "weibull", "exponential", "common-shape" (Weibull with one shape for all), "lognormal", or
        a dict that gives one of these for each component.
    fixed_shape
        A Weibull shape that is taken as known: one for every component, or a dict for some.
    shape_prior
        The central 95% range ``(low, high)`` of a log-normal prior on the Weibull shape: one for
        every component, or a dict for some. The estimate then maximises the log-likelihood plus
        the log of the normal density of the log shape, and profile and Wald intervals use that
        sum. A bootstrap redraws the prior's centre with each resample. AIC, BIC and the
        likelihood ratio test have no meaning with a prior: the first two are NaN.
    masking_bias
        For a workshop that breaks Condition 2. A masked set :math:`c` is reported for cause
        :math:`j` with probability :math:`\beta_c \gamma_j`. Give a dict of assumed
        :math:`\gamma`, in which components left out have 1. Or give "estimate", if the data hold
        ``confirmed`` causes from tear-downs that were not chosen by their cause. The estimate
        takes the :math:`\beta_c` as the same at every age, unless the tickets show a change or
        would outvote the tear-downs: then they may vary in any way. A random draw of tear-downs is
        safest: choosing them by ticket leans harder on the form :math:`\beta_c \gamma_j`.
    effects
        The law by which each of the data's ``covariates`` acts on a component's scale:
        :math:`\log \eta_j(x) = \log \eta_j + \sum_k \beta_{jk} g_k(x)`. The shape does not
        change. The laws are "arrhenius" (:math:`g = 11604.518 / (x + 273.15)`, for x in °C),
        "power" (:math:`g = \log x`), "linear", and "group" (an effect for each level but the first
        in sorted order). ``{"celsius": "arrhenius"}`` gives every component an effect of its own,
        and ``{"seal": {"celsius": "arrhenius"}}`` gives one to the seal alone. Ask for lives at a
        condition, through :meth:`Fit.at`.

    Warns
    -----
    FitWarning
        Once, if any component's ``status`` is not "ok", naming each such component and the cause.
        Also if the tear-downs do not determine a masking bias, or the workshop that it describes
        changes its habits with age.

    Examples
    --------
    >>> import masked_lib as ml
    >>> result = ml.fit(ml.datasets.guo())
    >>> print(f"{result.params['1', 'shape']:.4f} {result.log_likelihood:.3f}")
    1.2576 -228.685
    """
    assumptions = {"fixed_shape": fixed_shape, "shape_prior": shape_prior, "effects": effects}
    result = quiet_fit(data, model, masking_bias=masking_bias, **assumptions)
    if result.warnings:
        warnings.warn("\n".join(result.warnings), FitWarning, stacklevel=2)
    return result


def quiet_fit(
    data: MaskedData, model: str | Mapping[str, str] = "weibull", **options: Any
) -> "Fit":
    """``fit`` for callers that read ``status`` themselves."""
    if not isinstance(data, MaskedData):
        raise TypeError(f"fit needs MaskedData, not {type(data).__name__}. Use masked_lib.read.")
    solution = solve(*problem(data, model=model, **options))
    if solution.model.estimates_bias:
        solution = with_safe_habits(solution)
    return Fit(data, model, solution)


class Fit(Decisions, display.Shown):
    """A fitted model. :func:`fit` makes one.

    Whatever the data do not determine is NaN. The methods that answer a question return
    ``estimate``, ``lower`` and ``upper`` for each component, for each confounded group (named like
    "fan+pump"), and for the "system". They share these options.

    - ``method``, ``level``, ``n_resamples``, ``rng`` and ``undetermined`` are as in
      :meth:`intervals`. Here "wald" works on a log or logit scale, as "log-wald" does, so every
      limit stays in range.
    - ``without`` names components to treat as never failing.

    With ``effects``, whatever depends on the condition is asked of :meth:`at`.

    Attributes
    ----------
    data : MaskedData
    model : str or dict
        As given to :func:`fit`.
    log_likelihood : float
        At the estimate, without any prior. It is infinite when the likelihood is unbounded. With a
        masking bias it includes what the tickets gain over an even-handed workshop.
    converged : bool
        Whether the solver reached a maximum. Read ``status`` to learn what that maximum supports.
    n_params : int
        The number of free parameters in the model, with those of an estimated masking bias.
    warnings : tuple of str
        The cause of every status other than "ok".
    """

    _number = staticmethod(display.five_figures)

    def __init__(
        self, data: MaskedData, model: str | Mapping[str, str], solution: Solution
    ) -> None:
        self.data, self.model = data, model if isinstance(model, str) else dict(model)
        self._analysis = Analysis(data, solution)
        finite = not self._analysis.diagnosis.infinite
        self.log_likelihood = solution.log_likelihood if finite else np.inf
        self.converged = solution.converged and finite
        self.n_params = len(solution.model.parameters.basis)
        self.warnings = tuple(self._analysis.diagnosis.messages)

    def __getstate__(self) -> dict[str, Any]:
        """The data, the options and the maxima, from which all else follows without a search."""
        maxima = [array.tolist() for array in self._analysis.solution.rivals]
        likelihood = self._analysis.solution.likelihood
        return {
            "format": _PICKLE_FORMAT,
            "data": self.data,
            "options": options_of(self),
            "maxima": maxima,
            "condition": self._analysis.condition or None,
            "change": likelihood.reason if isinstance(likelihood, AnyAge) else None,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["format"] > _PICKLE_FORMAT:
            raise DataError(
                "This fit was stored by a later masked_lib, which is needed to open it."
            )
        data, options = state["data"], state["options"]
        rows, model = problem(data, **options)
        maxima = Maxima(*map(np.array, state["maxima"]))
        likelihood = Likelihood.of(rows, model)
        if state.get("change") is not None:
            likelihood = AnyAge.around(likelihood, rows, state["change"])
        Fit.__init__(self, data, options["model"], Solution(rows, likelihood, maxima))
        if state.get("condition"):
            self._analysis = self._analysis.at(state["condition"])

    def at(self, condition: Mapping[str, Any]) -> "Fit":
        """The same fit, answering for units at one condition: a value for each covariate.

        It has ``params``, a ``system``, ``intervals`` and every answer, and plots take it. All
        limits allow for the error in the effects. Its summary says if the condition lies outside
        those tested. A component whose failures do not reach the condition has "no evidence".

        Examples
        --------
        >>> import masked_lib as ml
        >>> oven = {"celsius": [120, 120, 80, 80]}
        >>> data = ml.MaskedData([90, 110, 700, 900], [{"chip"}] * 4, covariates=oven)
        >>> in_use = ml.fit(data, effects={"celsius": "arrhenius"}).at({"celsius": 40})
        >>> in_use.b_life(0.10).loc["chip"].round(-2).tolist()
        [9600.0, 4800.0, 14500.0]
        """
        moved = Fit.__new__(Fit)
        vars(moved).update(vars(self), _analysis=self._analysis.at(condition))
        vars(moved).pop("system", None)  # It is cached, and belongs to the other condition.
        return moved

    @property
    def status(self) -> pd.Series:
        """What the data support for each component.

        "ok" is an interior maximum. "confounded" means that the candidate sets cannot separate it
        from others. "no evidence" means that the likelihood is highest when it never fails.
        "unbounded" means that a parameter runs away and there is no interior maximum, or that an
        effect rests on no failures.
        """
        index = component_index(self.data.components)
        return pd.Series(self._analysis.diagnosis.status, index, name="status")

    @property
    def params(self) -> pd.Series:
        """The estimates, indexed by component and parameter: ``params["1", "shape"]``."""
        params = self._analysis.params
        return pd.Series(params.values, params.index, name="estimate", copy=True)

    def _criterion(self, penalty: float) -> float:
        meaningless = self._analysis.diagnosis.infinite or self._analysis.model.informed.any()
        deviance = np.nan if meaningless else -2 * self.log_likelihood
        return float(deviance + penalty * self.n_params)

    @property
    def aic(self) -> float:
        """Akaike's criterion, :math:`2d - 2\\ell`, for :math:`d` free parameters."""
        return self._criterion(2)

    @property
    def bic(self) -> float:
        """Schwarz's criterion, :math:`d \\log n - 2\\ell`, for :math:`n` units."""
        return self._criterion(np.log(self.data.n_units))

    @property
    @np.errstate(all="ignore")
    def covariance(self) -> pd.DataFrame:
        """The inverse of the observed information, indexed like ``params`` both ways."""
        solution, params = self._analysis.solution, self._analysis.params
        gradient = params.quantities.gradients(solution.theta)
        gradient[~np.isnan(params.quantities.given)] = 0
        gradient *= self._analysis.unlog_slope[:, None]
        return pd.DataFrame(gradient @ solution.covariance @ gradient.T, params.index, params.index)

    @property
    @np.errstate(all="ignore")
    def standard_errors(self) -> pd.Series:
        """The square roots of the diagonal of ``covariance``."""
        errors = self._analysis.params.standard_errors() * self._analysis.unlog_slope
        return pd.Series(errors, self._analysis.params.index, name="std error")

    def intervals(
        self,
        method: str = "profile",
        *,
        level: float = 0.95,
        n_resamples: int = 1000,
        rng: Seed = None,
        undetermined: str = "open",
    ) -> pd.DataFrame:
        """Confidence intervals for the parameters.

        Parameters
        ----------
        method
            "profile" inverts the likelihood ratio test, and covers best in small samples. "wald"
            is the estimate plus or minus a multiple of its standard error, and "log-wald" the
            same on a log scale. "percentile" and "bca" resample the units.
        n_resamples, rng
            For the two bootstrap methods.
        undetermined
            What they do with a resample that gives no interior estimate. "open" counts it against
            both limits. "drop" leaves it out, which gives finite limits that cover less often.

        Returns
        -------
        pandas.DataFrame
            Indexed like ``params``, with ``estimate``, ``lower`` and ``upper``. A limit that does
            not exist is 0 or infinite, and ``open`` then says which: "lower", "upper" or "both".
            The bootstrap methods add ``undetermined``, the number of resamples that gave no
            interior estimate.

        Examples
        --------
        >>> import masked_lib as ml
        >>> table = ml.fit(ml.datasets.guo()).intervals()
        >>> table.loc[("1", "shape"), ["lower", "upper"]].astype(float).round(3).tolist()
        [0.686, 2.087]
        """
        params = self._analysis.params
        return tabulator(self._analysis, method, level, n_resamples, rng, undetermined)(params)

    def profile(self, component: str, parameter: str, *, level: float = 0.995) -> pd.DataFrame:
        """Points on one parameter's profile likelihood, out to the limits at ``level``.

        The columns are the parameter's ``value``, the ``log_likelihood`` maximised over the other
        parameters, and the ``deviance``, twice its fall from the maximum. With a prior, the fall
        is that of the log-likelihood plus the log prior.

        ``parameter`` may also be a term of :meth:`effects`.
        """
        analysis, j = self._analysis, positions(component, self.data.components)[0]
        model, name = analysis.model, self.data.components[j]
        terms = model.effects.names_of(j)
        require_choice("parameter", parameter, [*PARAMETERS[model.families[j]], *terms])
        if parameter == "shape" and not np.isnan(model.fixed_shape[j]):
            raise ValueError(f'The shape of "{component}" was fixed, so it has no profile.')
        if parameter in ("shape", "sigma"):
            analysis = analysis.anywhere
        estimates = analysis.effects if parameter in terms else analysis.params
        row = list(estimates.index).index((name, parameter))
        if not estimates.determined[row]:
            raise DataError(
                f'"{component}" has no {parameter} to profile. {" ".join(self.warnings)}'
            )
        quantities = estimates.quantities
        value, deviance = profile_curve(analysis.solution, quantities, row, critical(level))
        with np.errstate(over="ignore"):
            value = quantities.back(np.outer(value, np.ones(len(estimates.index))))[:, row]
        height = self.log_likelihood - deviance / 2
        return pd.DataFrame({"value": value, "log_likelihood": height, "deviance": deviance})

    def bootstrap(
        self,
        n_resamples: int = 1000,
        *,
        kind: str = "units",
        masking: Masking | None = None,
        rng: Seed = None,
    ) -> Bootstrap:
        """Refit the model to resampled data, climbing each time from this estimate.

        The replicates are of ``params``. With effects and no condition, they are of the effects.

        Parameters
        ----------
        kind
            "units" draws units with replacement, also when rows carry counts. "fractional" gives
            each unit a random Dirichlet weight, so that no failure is ever left out. "parametric"
            simulates from the fitted system, censored as the data were.
        masking
            For "parametric": a masking model as in :func:`simulate`. By default each simulated
            failure borrows the candidate set of an observed one that its component may have caused.

        Examples
        --------
        >>> import masked_lib as ml
        >>> ml.fit(ml.datasets.guo()).bootstrap(200, rng=1).replicates.shape
        (200, 6)
        """
        analysis = self._analysis
        estimates = analysis.effects if analysis.lacks_condition else analysis.params
        return Bootstrap(estimates, resample(analysis, n_resamples, rng, kind, masking))

    def masking_bias(self, *, method: str = "profile", level: float = 0.95) -> pd.DataFrame:
        """Each component's γ: how readily its failures are reported as masked.

        Only ratios matter. Estimated values are scaled to a geometric mean of 1, which is every
        component's value under Condition 2, and are NaN where the tear-downs do not determine
        them. An assumed value is its own lower and upper limit. ``method`` is "profile" or "wald".

        Examples
        --------
        >>> import masked_lib as ml
        >>> result = ml.fit(ml.datasets.guo(), masking_bias={"3": 0.5})
        >>> result.masking_bias()["estimate"].to_dict()
        {'1': 1.0, '2': 1.0, '3': 0.5}
        """
        require_choice("method", method, ["profile", "wald", "log-wald"])
        return self._answer(masking_biases(self._analysis.solution), method, level)

    def _shown(self) -> tuple[list[str], pd.DataFrame]:
        return [*summary_lines(self), *self.warnings], display.table(self._analysis)


def analysis_of(result: Fit) -> Analysis:
    """What stands behind a fit, for the package's other modules."""
    if not isinstance(result, Fit):
        raise TypeError(f"A Fit is needed, not {type(result).__name__}. Use masked_lib.fit.")
    return result._analysis  # noqa: SLF001


def without_condition(result: Fit) -> Fit:
    """The fit from which ``Fit.at`` made this one."""
    plain = Fit.__new__(Fit)
    plain.__setstate__(result.__getstate__() | {"condition": None})
    return plain


def options_of(result: Fit) -> dict[str, Any]:
    """The arguments, after the data, with which ``fit`` would fit the same model."""
    return {"model": result.model} | assumed(analysis_of(result).model)


def summary_lines(result: Fit) -> list[str]:
    """The fit's headline, and then what it assumed."""
    analysis = analysis_of(result)
    headline = display.headline(analysis, result.log_likelihood, result.aic)
    return [headline, *display.predictors(analysis), *display.assumptions(analysis)]
