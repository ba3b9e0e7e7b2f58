"""Workshops whose habits change with age: the check, and the estimate that allows for them."""

import numpy as np
import pytest

import masked_lib as ml
from masked_lib._inference.estimation.habits import change_with_age
from masked_lib._inference.fit import analysis_of, quiet_fit

SYSTEM = ml.SeriesSystem(ml.Weibull(shape=k, scale=s) for k, s in [(0.6, 60), (3, 12), (1.1, 30)])


def returns(young, old, n=600, seed=0, torn=0.0, **watch):
    """Each sound part is listed with one chance before age 5, and with another after it."""

    def workshop(cause, time, rng):
        return cause | (rng.random(cause.shape) < np.where(time[:, None] < 5, young, old))

    rng = np.random.default_rng(seed)
    data = ml.simulate(SYSTEM, n, masking=workshop, rng=rng, **(watch or {"censor_time": 12}))
    opened = (data.candidates.sum(axis=1) > 1) & (rng.random(n) < torn)
    confirmed = data.truth["cause"].where(opened)
    return ml.MaskedData(
        data.time, data.candidates, upper=data.upper, entry=data.entry, confirmed=confirmed
    )


def change(data, **options):
    return change_with_age(analysis_of(quiet_fit(data, **options)).solution)


@pytest.mark.parametrize("watch", [{}, {"inspections": [2, 5, 8, 12], "entry": 1}])
def test_a_change_is_found_without_tear_downs(watch):
    assert "name a part" in change(returns(0.1, 0.5, **watch))


def test_a_swap_that_leaves_the_tickets_as_long_is_found():
    assert 'its tickets name "' in change(returns([0.6, 0.3, 0.1], [0.1, 0.3, 0.6]))


def test_the_sentence_counts_the_tickets():
    data = ml.MaskedData([1, 1, 2, 2], [{"a", "b"}, {"a"}, {"a"}, {"b"}], count=[90, 10, 50, 50])
    # Steady habits would spread the 90 sound parts evenly over the 200 failures.
    assert change(data, model="exponential").endswith(
        "up to age 1 its tickets name a part 190 times, where steady habits would give 145."
    )


@pytest.mark.parametrize(
    ("listed", "bias"), [(0.3, None), ([0.2, 0.6, 0.3], "estimate"), (0, None), (1, None)]
)
def test_a_steady_workshop_is_seldom_accused(listed, bias):
    seeds = range(30 if 0 < np.mean(listed) < 1 else 1)
    fleets = [returns(listed, listed, seed=seed, torn=0.2 * bool(bias)) for seed in seeds]
    assert np.mean([bool(change(data, masking_bias=bias)) for data in fleets]) <= 0.1
