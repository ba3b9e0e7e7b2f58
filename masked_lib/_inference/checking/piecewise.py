"""Constant hazards within age bands: each component's hazard without a lifetime model.

A constant hazard has no memory, so the likelihood is a product over the bands, and each factor is
that of exponential components watched for the time that the units spent in the band.
"""

import warnings
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from ..._errors import DataError, FitWarning, listing, plural, quoted, require_fraction
from ..._lifetimes.system import component_index, index_with_system
from ..._records.data import MaskedData, causes, distinct_sets, end_ages, inspected, last_age
from ..display import Shown
from ..estimation.diagnosis import CONFOUNDED, NO_EVIDENCE, OK, UNBOUNDED
from ..fit import Fit, quiet_fit

NO_EXPOSURE = "no exposure"
_FAILURES_PER_RATE = 10  # With ten known causes, 95% limits lie within a factor of two.
_FEWEST_BANDS, _MOST_BANDS = 2, 8  # Two show a trend, and eight a bathtub or a hump.
_WHY_UNDETERMINED = {
    CONFOUNDED: "the candidate sets there cannot separate {}. Wider bands, or tear-downs, may.",
    UNBOUNDED: "the inspections there put no upper limit on the rate of {}. Use wider bands.",
    NO_EXPOSURE: "no unit was watched at those ages.",
}


@dataclass(frozen=True, repr=False, eq=False)
class PiecewiseResult(Shown):
    """What :func:`piecewise` returns. Each table has a row for each age band.

    Attributes
    ----------
    rates : pandas.DataFrame
        Each component's hazard: 0 where the likelihood is highest if it caused none of the band's
        failures, and NaN where the band does not determine it. The index is an ``IntervalIndex``.
    status : pandas.DataFrame
        For each rate, as in :attr:`Fit.status`, or "no exposure".
    bands : pandas.DataFrame
        The number of ``failures``, and the ``exposure``: the total time that units were watched in
        the band. A failure found by an inspection counts up to that inspection.
    """

    rates: pd.DataFrame
    status: pd.DataFrame
    bands: pd.DataFrame
    _samples: tuple[MaskedData | None, ...] = field(kw_only=True)
    _bias: dict[str, float] | None = field(default=None, kw_only=True)
    _pooled: tuple[str, ...] = field(default=(), kw_only=True)
    _number = "{:.4g}".format

    def intervals(self, *, level: float = 0.95) -> pd.DataFrame:
        r"""Profile-likelihood limits for each rate, one at a time.

        No upper limit is below :math:`-\log\{(1 - \text{level}) / 2\} / W`, the exact Poisson
        limit for no failures in an exposure :math:`W`. The profile alone is too short there.

        Returns
        -------
        pandas.DataFrame
            ``estimate``, ``lower`` and ``upper``, by band and then by component. Each band also
            has a row for any group confounded in it (named like "fan+pump"), and for the "system".

        Examples
        --------
        >>> import masked_lib as ml
        >>> table = ml.piecewise(ml.datasets.guo(), [200]).intervals()
        >>> (1000 * table.xs("system", level="component")).round(1).to_numpy().tolist()
        [[2.2, 1.2, 3.8], [3.6, 2.2, 5.5]]
        """
        require_fraction("level", level)
        exposure = self.bands["exposure"]
        tables = [
            _limits(_fit(sample, self._bias), self.rates.iloc[i], exposure.iloc[i], level)
            for i, sample in enumerate(self._samples)
        ]
        return pd.concat(tables, keys=self.rates.index, names=["band", "component"])

    def _shown(self) -> tuple[list[str], pd.DataFrame]:
        size, failures = len(self.bands), self.bands["failures"].sum()
        bands = plural("band", size)
        lines = [f"Constant hazards in {size} age {bands}, from {failures:,} failures."]
        if self._pooled:
            lines.append(f"The units are pooled over {quoted(self._pooled)}.")
        table = pd.concat({"": self.bands, "rate": self.rates}, axis=1)
        table.index = pd.Index([_label(band) for band in table.index], name="band")
        return lines + _doubts(self.status), table


def _label(band: pd.Interval) -> str:
    return f"({band.left:.6g}, {band.right:.6g}]"


def _doubts(status: pd.DataFrame) -> list[str]:
    """A sentence for each reason that a rate is NaN."""
    bands: dict[str, list[str]] = {}
    for band, row in zip(status.index, status.to_numpy(), strict=True):
        for kind, why in _WHY_UNDETERMINED.items():
            if len(names := status.columns[row == kind]):
                bands.setdefault(why.format(quoted(names)), []).append(_label(band))
    return [f"Undetermined in {listing(labels)}: {why}" for why, labels in bands.items()]


def _default_breaks(data: MaskedData) -> NDArray:
    """Ages that share the failures about equally, and cut no row's interval."""
    ends = end_ages(data)[data.failed]
    ages, which = np.unique(ends, return_inverse=True)
    share = np.bincount(which, data.count[data.failed]).cumsum() / data.n_failures
    begun, ended = (np.sort(edge[inspected(data)]) for edge in (data.time, data.upper))
    cut = np.searchsorted(begun, ages) > np.searchsorted(ended, ages, "right")
    usable = ~cut & (ages < ages[-1])
    if not usable.any():
        if cut.any():
            raise DataError(
                "Age bands need breaks that fall inside no row's interval, but these rows' "
                "intervals overlap at every age. To check a fit to them, use plots.probability."
            )
        return np.empty(0)
    wanted = data.n_failures // (_FAILURES_PER_RATE * len(data.components))
    size = np.clip(wanted, _FEWEST_BANDS, _MOST_BANDS)
    nearest = [np.abs(share[usable] - i / size).argmin() for i in range(1, size)]
    return np.unique(ages[usable][nearest])


def _given_breaks(data: MaskedData, breaks: ArrayLike) -> NDArray:
    try:
        ages = np.asarray(breaks)
    except ValueError:
        ages = np.asarray(None)
    if ages.ndim != 1 or ages.dtype.kind not in "iuf":
        raise ValueError(
            f"breaks must list the ages between the bands, such as [100, 500], not {breaks!r}."
        )
    ages = ages.astype(float)
    if not (ages >= 0).all():
        raise ValueError(f"breaks must be ages, neither negative nor missing, not {breaks!r}.")
    if (unordered := ages[1:] <= ages[:-1]).any():
        first, second = ages[unordered.argmax() :][:2]
        raise ValueError(f"breaks must increase, but {first:g} is followed by {second:g}.")
    for age in ages:
        if (cut := (data.time < age) & (age < data.upper)).any():
            row = cut.argmax()
            raise DataError(
                f"The break at {age:g} falls inside the interval of row {row + 1}, "
                f"({data.time[row]:g}, {data.upper[row]:g}], so that failure belongs to no one "
                "band. Put the breaks at ages when every unit was inspected."
            )
    return ages[ages > 0]


def stays(data: MaskedData, band: pd.Interval) -> tuple[NDArray, NDArray]:
    """The ages at which each row enters and leaves a band. They are equal if it was never in it."""
    start = np.clip(data.entry, band.left, band.right)
    return start, np.clip(end_ages(data), start, band.right)


def _sample(data: MaskedData, band: pd.Interval) -> MaskedData | None:
    """A few rows whose exponential likelihood is the band's, or None if nothing failed in it.

    The times that units were seen to survive enter that likelihood only through their total. So
    each unit is given the mean, and rows differ only in their set and their interval's width.
    """
    start, end = stays(data, band)
    present = end > start
    failed = (data.failed & (end_ages(data) <= band.right))[present]
    if not failed.any():
        return None
    count = data.count[present]
    mean = np.average((np.minimum(data.time, end) - start)[present], weights=count)
    sets, which = distinct_sets(causes(data)[present] & failed[:, None])
    width = np.where(failed, (data.upper - data.time)[present], np.nan)
    rows = pd.DataFrame({"set": which, "width": width, "count": count})
    rows = rows.groupby(["set", "width"], dropna=False, as_index=False).sum()
    return MaskedData(
        np.full(len(rows), mean),
        sets[rows["set"]],
        count=rows["count"],
        upper=mean + rows["width"],
        components=data.components,
    )


def _fit(sample: MaskedData | None, bias: dict[str, float] | None) -> Fit | None:
    return None if sample is None else quiet_fit(sample, "exponential", masking_bias=bias)


def _limits(result: Fit | None, rates: pd.Series, exposure: float, level: float) -> pd.DataFrame:
    """One band's rates with their limits."""
    if result is None:
        index = index_with_system(rates.index)
        table = pd.DataFrame({"estimate": rates.iloc[0], "lower": 0.0, "upper": 0.0}, index)
    else:
        # Reliability is reported for groups and the system too, and a rate is -log R(t) / t.
        age = exposure / result.data.n_failures
        reliability = result.reliability(age, level=level)
        with np.errstate(divide="ignore"):
            table = reliability.apply(np.log).abs() / age
        table[["lower", "upper"]] = table[["upper", "lower"]].to_numpy()
        table.iloc[: len(rates), 0] = rates.to_numpy()
    least = -np.log((1 - level) / 2) / exposure if exposure else np.inf
    return table.assign(upper=np.maximum(table["upper"], least))


def piecewise(data: MaskedData, breaks: ArrayLike | None = None) -> PiecewiseResult:
    r"""Estimate each component's hazard as a constant within each band of age.

    This piecewise exponential model assumes no form for the hazards, so it can check a fit
    component by component: see :func:`masked_lib.plots.piecewise`. The rates of band :math:`b`
    are the fixed point of :func:`picard` on the failures in it,

    .. math:: \lambda_{bj} = \frac{1}{W_b} \sum_{i \in b:\, j \in c_i}
              \frac{\lambda_{bj}}{\sum_{l \in c_i} \lambda_{bl}},

    where :math:`W_b` is the time that all units spent in the band after their entry ages. A
    confirmed cause takes the place of its candidate set. The masking conditions are assumed,
    and any covariates are ignored.

    Parameters
    ----------
    breaks
        The increasing ages between the bands; a leading 0 and a final infinity are optional. A
        failure at a break belongs to the band that ends there. No break may fall inside an
        inspected row's interval. By default there are 2 to 8 bands with equal numbers of
        failures, about ten or more for each component where the data allow.

    Warns
    -----
    FitWarning
        Once, if any rate is NaN, naming the bands and the cause.

    Examples
    --------
    >>> import masked_lib as ml
    >>> data = ml.MaskedData([1, 2, 6, 8], [{"fan"}, {"fan", "pump"}, {"pump"}, set()])
    >>> ml.piecewise(data, [3.5]).rates.round(3)
    component   fan   pump
    band
    (0.0, 3.5]  0.2  0.000
    (3.5, 8.0]  0.0  0.143
    """
    if not isinstance(data, MaskedData):
        raise TypeError(
            f"piecewise needs MaskedData, not {type(data).__name__}. Use masked_lib.read, or a "
            "fit's .data."
        )
    return banded(data, breaks, None)


def banded(
    data: MaskedData, breaks: ArrayLike | None, bias: dict[str, float] | None
) -> PiecewiseResult:
    """``piecewise`` for a workshop with an assumed masking ``bias``."""
    edges = np.append(0.0, _default_breaks(data) if breaks is None else _given_breaks(data, breaks))
    if edges[-1] < np.inf:
        edges = np.append(edges, last_age(data) if last_age(data) > edges[-1] else np.inf)
    index = pd.IntervalIndex.from_breaks(edges, name="band")
    names = component_index(data.components)

    samples = tuple(_sample(data, band) for band in index)
    exposure = [data.count @ (end - start) for start, end in (stays(data, band) for band in index)]
    failures = [0 if sample is None else sample.n_failures for sample in samples]
    rates, status = np.zeros((len(index), len(names))), np.empty((len(index), len(names)), object)
    for i, sample in enumerate(samples):
        if fit := _fit(sample, bias):
            rates[i], status[i] = fit.params, fit.status
        else:
            status[i] = NO_EVIDENCE if exposure[i] else NO_EXPOSURE
    rates = np.select([status == OK, status == NO_EVIDENCE], [rates, 0.0], np.nan)
    result = PiecewiseResult(
        pd.DataFrame(rates, index, names),
        pd.DataFrame(status, index, names),
        pd.DataFrame({"failures": failures, "exposure": exposure}, index),
        _samples=samples,
        _bias=bias,
        _pooled=() if data.covariates is None else tuple(map(str, data.covariates)),
    )
    if doubts := _doubts(result.status):
        warnings.warn("\n".join(doubts), FitWarning, stacklevel=3)
    return result
