"""The numbers that go on a purchase order or into a maintenance plan."""

import warnings
from collections.abc import Iterable

import numpy as np
import pandas as pd

from .._errors import FitWarning, Seed
from .answers import Answers
from .forecasting.counts import expected_failures
from .forecasting.fleet import running
from .forecasting.forecast import predict
from .forecasting.outlook import Outlook
from .intervals import critical
from .replacement import advise


class Decisions(Answers):
    """A part of ``Fit``."""

    def expected_failures(
        self,
        period: float,
        *,
        fleet: pd.DataFrame | None = None,
        until: float | None = None,
        without: str | Iterable[str] = (),
        method: str = "profile",
        level: float = 0.95,
        n_resamples: int = 1000,
        rng: Seed = None,
        undetermined: str = "open",
    ) -> pd.DataFrame:
        """The expected first failures among the surviving units, if each runs ``period`` longer.

        The interval is for the expectation. For the number that actually fail, use
        :meth:`forecast`, which also explains ``fleet`` and ``until``.

        Examples
        --------
        >>> import masked_lib as ml
        >>> fleet = ml.MaskedData([300, 1000], [{"fan"}, set()], count=[10, 97])
        >>> ml.fit(fleet, "exponential").expected_failures(500).loc["fan"].round(1).tolist()
        [4.7, 2.4, 8.1]
        """
        units = running(self._analysis, period, fleet, until)
        answers = self._analysis.formulas(without)
        for doubt in units.doubts:
            warnings.warn(doubt, FitWarning, stacklevel=2)
        if not len(units.ages):
            return pd.DataFrame(0.0, answers.index, ["estimate", "lower", "upper"])
        outlook = Outlook(self._analysis, units, answers.kept)
        quantities = expected_failures(answers, outlook)
        if (method, undetermined) != ("profile", "open"):
            return self._answer(quantities, method, level, n_resamples, rng, undetermined)
        estimates, z = self._analysis.estimates(quantities), critical(level)
        points = np.vstack([self._analysis.region(z), outlook.flatter(z)])
        return estimates.table(estimates.profile(z, points)).drop(columns="open")

    def forecast(
        self,
        period: float,
        *,
        fleet: pd.DataFrame | None = None,
        until: float | None = None,
        of: str = "failures",
        level: float = 0.95,
        rng: Seed = None,
    ) -> pd.DataFrame:
        """How many of the units still running will fail, if each runs ``period`` longer.

        The prediction interval allows both for chance and for the error of the estimates. A unit
        counts once, at its first failure. Every row assumes that no cause begins, or steepens
        abruptly, after the data end, and that the family of lifetimes is right.

        Parameters
        ----------
        fleet
            The units running today: a column ``age``, which is 0 for new ones, and perhaps a column
            ``count``. By default they are the data's survivors at their recorded ages, which is
            wrong if some were withdrawn, or if records stop at a warranty's end or an inspection.
            With effects, each unit has its own covariates, so these are columns too. A fit from
            :meth:`at` puts every unit at its condition instead.
        until
            The age past which a failure does not count, such as the end of a warranty.
        of
            "failures" counts each failure under its true cause. "parts" counts every part on its
            ticket, and "system" is then the total of parts. A ticket with an unknown cause uses
            every part. If tickets change with age, those of like ages stand for the future's.
        level
            Of the two-sided interval. A stock of ``upper`` lasts with chance (1 + level) / 2.
        rng
            The limits are quantiles of simulated futures.

        Returns
        -------
        pandas.DataFrame
            ``expected``, ``lower`` and ``upper`` for each component, each confounded group and the
            "system". The limits are whole numbers, and belong to the interval. Where the data do
            not determine a count, ``expected`` is NaN. No row's limits pass the system's.

        Warns
        -----
        FitWarning
            If the survivors' records seem to stop before today, if the forecast rests on a shape
            that the data hardly determine, or if the tickets that it counts change with age.

        Examples
        --------
        >>> import masked_lib as ml
        >>> import pandas as pd
        >>> data = ml.MaskedData([300, 1000], [{"fan"}, set()], count=[10, 97])
        >>> fit = ml.fit(data, "exponential")
        >>> fit.forecast(500, rng=1).loc["fan"].round(1).tolist()
        [4.7, 1.0, 11.0]
        >>> today = pd.DataFrame({"age": [0, 1000], "count": [50, 80]})
        >>> round(float(fit.forecast(500, fleet=today, until=1200).loc["fan", "expected"]), 1)
        4.0
        """
        units = running(self._analysis, period, fleet, until)
        table, doubts = predict(self._analysis, units, of, level, rng)
        for doubt in doubts:
            warnings.warn(doubt, FitWarning, stacklevel=2)
        return table

    def replacement_age(
        self, component: str, *, cost_ratio: float, level: float = 0.95
    ) -> pd.Series:
        r"""The age of planned replacement that minimises the long-run cost per unit of time.

        The component is renewed when it fails or reaches age :math:`T`, and at no other time: the
        repair of another component leaves it as it was. Renewal takes no time, and costs are not
        discounted. With :math:`r` for ``cost_ratio``, the cost of a failure over that of a planned
        replacement, the cost per unit of time is

        .. math:: C(T) = \frac{R_j(T) + r F_j(T)}{\int_0^T R_j(t)\,dt}.

        Returns
        -------
        pandas.Series
            The age's ``estimate``, with the ``lower`` and ``upper`` limits of its profile
            interval. An infinite age means running to failure. ``saving`` is the share of the cost
            of running to failure that the estimated age saves, if the fit is right. ``note`` says
            whether the hazard rises, may not or does not; whether an assumed shape is what makes it
            rise, or is contradicted; and whether the advice rests on ages that nobody watched.
            The numbers are NaN for a component that is not determined.

        Examples
        --------
        >>> import masked_lib as ml
        >>> ml.fit(ml.datasets.guo()).replacement_age("1", cost_ratio=5)
        estimate  1,177
        lower     372.9
        upper     inf
        saving    0.023
        note      The hazard may not rise: the shape is 1.26 (95% interval 0.686 to 2.09).
                  Replacement may never pay.
        """
        return advise(self._analysis, component, cost_ratio, level)
