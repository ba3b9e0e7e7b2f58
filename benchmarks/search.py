"""How often does `fit`, given no start, match SciPy started at the truth?

Designs are random: 2 to 6 components, shapes from 0.5 to 5, scales within a factor of 3, n from 30
to 300, masking up to 0.7, and no censoring or up to 40% of it.
"""

import argparse
import warnings

import numpy as np
from scipy import optimize, special

import masked_lib as ml


def scipy_maximum(system: ml.SeriesSystem, data: ml.MaskedData) -> tuple[float, float]:
    """The log-likelihood that L-BFGS-B reaches from the truth, and the largest shape there."""
    y, m = np.log(data.time)[:, None], len(system)

    def loss(x: np.ndarray) -> tuple[float, np.ndarray]:
        shape = np.exp(x[:m])
        z = shape * (y - x[m:])
        log_hazard = np.where(data.candidates, x[:m] + z - y, -np.inf)[data.failed]
        spent, share = np.exp(z), special.softmax(log_hazard, axis=1)
        by_shape = (spent * z).sum(axis=0) - (share * (1 + z[data.failed])).sum(axis=0)
        by_scale = shape * (share.sum(axis=0) - spent.sum(axis=0))
        value = spent.sum() - special.logsumexp(log_hazard, axis=1).sum()
        return value, np.concatenate([by_shape, by_scale])

    start = np.log(system.params.to_numpy().reshape(m, 2).T.ravel())
    found = optimize.minimize(loss, start, method="L-BFGS-B", jac=True)
    return -found.fun, np.exp(found.x[:m].max())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("samples", type=int, nargs="?", default=1000)
    samples, rng = parser.parse_args().samples, np.random.default_rng(0)
    warnings.simplefilter("ignore")
    lower = spikes = 0
    for _ in range(samples):
        system = ml.SeriesSystem(
            ml.Weibull(shape=0.5 * 10 ** rng.random(), scale=100 * 3 ** rng.random())
            for _ in range(rng.integers(2, 7))
        )
        data = ml.simulate(
            system,
            int(30 * 10 ** rng.random()),
            masking=rng.uniform(0, 0.7),
            censor_quantile=min(rng.uniform(0.6, 1.2), 1.0),
            rng=rng,
        )
        best, shape = scipy_maximum(system, data)
        if ml.fit(data).log_likelihood < best - 1e-4:
            lower += 1
            spikes += shape > 1000
    print(f"fit was at least as high in {samples - lower} of {samples} samples.")
    print(f"In {spikes} of the other {lower}, SciPy was climbing a spike: a shape above 1,000.")


if __name__ == "__main__":
    main()
