"""The engine's terms against finite differences, and its quick paths against its plain ones."""

import numpy as np
import pytest
import reference
from scipy import optimize

import masked_lib as ml
from masked_lib._engine import likelihood, terms
from masked_lib._engine.likelihood import Likelihood
from masked_lib._engine.options import parse_model, problem
from masked_lib._engine.rows import Rows
from masked_lib._engine.search import starts_for
from masked_lib._engine.workshop import workshop_term
from masked_lib._inference.fit import analysis_of, quiet_fit
from masked_lib._inference.resampling.null_samples import Simulator
from masked_lib._lifetimes import logtime

SYSTEM = ml.SeriesSystem(ml.Weibull(shape=k, scale=s) for k, s in [(0.8, 20), (2, 9), (3, 10)])
MIXED = {"1": "weibull", "2": "lognormal", "3": "weibull"}


def everything(inspected, n=60):
    """Late entry, counts, tear-downs, and perhaps narrow and wide intervals."""
    rng = np.random.default_rng(1)
    entry = rng.uniform(0, 3, n) * (rng.random(n) < 0.6)
    data = ml.simulate(SYSTEM, n, masking=0.5, censor_time=entry + 7, entry=entry, rng=rng)
    some = data.failed & (rng.random(n) < 0.5) & inspected
    return ml.MaskedData(
        np.where(some, entry + (data.time - entry) * rng.choice([0, 0.8], n), data.time),
        data.candidates,
        upper=np.where(some, 1.1 * data.time, np.nan),
        count=rng.integers(1, 4, n),
        entry=entry,
        confirmed=data.truth["cause"].where(data.failed & (rng.random(n) < 0.5)),
        covariates={"load": rng.uniform(1, 3, n), "site": rng.choice(list("ABC"), n)},
    )


@pytest.mark.parametrize("family", ["weibull", MIXED])
@pytest.mark.parametrize("inspected", [False, True])
@pytest.mark.parametrize("options", [{}, {"masking_bias": "estimate", "shape_prior": (0.5, 4)}])
@pytest.mark.parametrize("effects", [None, {"load": "power", "2": {"site": "group"}}])
def test_derivatives_match_finite_differences(family, inspected, options, effects):
    rows, model = problem(everything(inspected), effects, model=family, **options)
    theta = starts_for(rows, model, False)[0]
    theta += np.random.default_rng(0).normal(0, 0.2, len(theta))
    objective, steps = Likelihood.of(rows, model), 1e-5 * np.eye(len(theta))
    at, up, down = (objective(x) for x in (theta[None], theta + steps, theta - steps))
    assert at.score[0] == pytest.approx((up.value - down.value) / 2e-5, rel=1e-6, abs=1e-5)
    assert at.information[0] == pytest.approx((down.score - up.score) / 2e-5, rel=1e-6, abs=1e-4)


@pytest.mark.parametrize("inspected", [False, True])
def test_the_value_matches_scipy(inspected):
    data = everything(inspected, 25)
    system = ml.SeriesSystem(dict(SYSTEM.components) | {"2": ml.LogNormal(mu=2, sigma=0.6)})
    assert ml.log_likelihood(system, data) == pytest.approx(reference.log_likelihood(system, data))


@pytest.mark.parametrize("resampled", [False, True])
def test_the_sums_for_many_components_equal_the_plain_ones(monkeypatch, resampled):
    system = ml.SeriesSystem(ml.Weibull(shape=k, scale=100) for k in np.linspace(0.7, 3, 14))
    rows = Rows.of(ml.simulate(system, 150, masking=0.1, censor_quantile=0.8, rng=0))
    model = parse_model(rows, system.names)
    theta = starts_for(rows, model, True)[::4]
    theta = model.parameters.without(theta, np.arange(14) == 5)
    weights = (
        np.random.default_rng(0).poisson(1, (len(theta), len(rows)))
        if resampled
        else rows.count[None]
    )
    results = []
    for least in (1, 99):
        monkeypatch.setattr(likelihood, "_MANY", least)
        objective = Likelihood.of(rows, model, resampled)
        assert any(isinstance(p.term, terms.SparseCauses) for p in objective.pieces) == (least == 1)
        results.append(likelihood.replace(objective, weights=weights.astype(float))(theta))
    for quick, plain in zip(results[0][:4], results[1][:4], strict=True):
        assert quick == pytest.approx(plain, rel=1e-9, abs=1e-9)


@pytest.mark.parametrize("digits", [1, 12])
def test_a_condensed_exposure_holds_at_every_slope(digits):
    rng = np.random.default_rng(0)
    y, count = np.log(rng.uniform(0, 3, 3000)).round(digits), 10.0 ** rng.integers(0, 4, 3000)
    times, weights = terms.condensed(y, count)
    assert len(times) < 300
    for slope in np.geomspace(1e-3, 1e4, 30):
        quick, plain = (
            w @ np.exp(slope * (x - y.max())) for x, w in [(times, weights), (y, count)]
        )
        assert quick == pytest.approx(plain, rel=1e-10)


def test_few_nodes_lose_no_accuracy(monkeypatch):
    rng, normal, used = np.random.default_rng(0), np.array([False, False, True]), set()
    for _ in range(600):
        a, b = rng.normal(-1.5, 2, (3, 1)), np.exp(rng.normal(0, 1, (3, 1)))
        high = np.exp(rng.normal(-1, 1, 1))
        used.add(logtime.quadrature(a, b, normal, 0.0, high)[0].shape[-1])
        quick = logtime.cause_chances(a, b, normal, 0.0, high)
        with monkeypatch.context() as patch:
            patch.setattr(logtime, "_SMOOTH", {})
            patch.setattr(logtime, "_LEAST_STEPS", 12)
            assert quick == pytest.approx(logtime.cause_chances(a, b, normal, 0.0, high), 1e-9, 0)
    assert {8, 12, 16} < used


@pytest.mark.parametrize("options", [{}, {"masking_bias": {"2": 0.4}}])
def test_a_batch_of_samples_equals_each_on_its_own(options):
    solution = analysis_of(quiet_fit(everything(False), MIXED, **options)).solution
    model, theta = solution.model, np.tile(solution.theta, (4, 1))
    (samples,) = Simulator(solution, None, np.random.default_rng(3)).batches(4)
    together = Likelihood.of_samples(samples, model, solution.rows.clock)(theta)
    simulator = Simulator(solution, None, np.random.default_rng(3))
    for i in range(4):
        alone = Likelihood.of(simulator.one(), model)(theta[:1])
        for batch, single in zip(together, alone, strict=True):
            assert batch[i] == pytest.approx(single[0], rel=1e-7, abs=1e-6)


@pytest.mark.parametrize("seed", range(12))
def test_the_workshop_term_maximises_over_its_probabilities(seed):
    """Against SciPy on the β themselves, with components that are never reported alone."""
    rng = np.random.default_rng(seed)
    masked = np.array([[1, 1, 0, 0], [0, 1, 1, 0], [1, 0, 1, 1], [1, 1, 1, 1]], bool)
    counts, alone = rng.integers(1, 30, 4), rng.integers(1, 30, 4) * (rng.random(4) < 0.6)

    def best(gamma):
        def left(x):
            return 1 - gamma * (np.exp(x) @ masked)

        found = optimize.minimize(
            lambda x: -(counts @ x + alone @ np.log(np.maximum(left(x), 1e-12))) / 100,
            np.full(4, np.log(0.1 / gamma.max())),
            method="SLSQP",
            bounds=[(-20, 5)] * 4,
            constraints={"type": "ineq", "fun": lambda x: left(x) - 1e-4 * (alone > 0)},
            options={"ftol": 1e-13, "maxiter": 500},
        )
        return -100 * found.fun - alone @ np.log(gamma)

    log_bias = np.array([np.zeros(4), rng.normal(0, 1, 4)])
    tickets, all_counts = np.vstack([masked, np.eye(4, dtype=bool)]), np.append(counts, alone)
    value = workshop_term(log_bias, tickets, all_counts[None])[0]
    assert value[1] - value[0] == pytest.approx(
        best(np.exp(log_bias[1])) - best(np.ones(4)), abs=1e-4
    )


def test_the_workshop_term_settles_on_hard_problems():
    rng = np.random.default_rng(0)
    for m in (2, 3, 5, 9):
        tickets = rng.random((3 * m, m)) < 0.4
        tickets = tickets[tickets.any(axis=1)]
        counts = rng.integers(0, 3, (500, len(tickets))) * 10 ** rng.integers(0, 4, (500, 1))
        assert np.isfinite(workshop_term(rng.normal(0, 5, (500, m)), tickets, counts)[0]).all()
