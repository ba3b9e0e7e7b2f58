"""Weibull components in series, estimated from masked and censored lifetimes.

The data are two arrays. s[i] is the age at which unit i failed or was last seen
running. c[i, j] is True if component j is a candidate for its failure, so the row
of a survivor is all False. theta is the m shapes k, and then the m scales eta.
"""

import numpy as np
from scipy import optimize, stats


def simulate(theta, n, p, tau, rng):
    """Run n systems to age tau. Each sound part is a candidate with chance p."""
    k, eta = np.split(theta, 2)
    lives = eta * rng.weibull(k, size=(n, len(k)))
    t = lives.min(axis=1)  # the first failure stops the system
    cause = lives == t[:, None]
    c = cause | (rng.random(lives.shape) < p)
    c[t > tau] = False
    return np.minimum(t, tau), c


def log_likelihood(theta, s, c):
    """Return the log-likelihood, and its gradient with respect to log(theta).

    Every unit survived to its age s: that gives minus the sum of all the H_j(s).
    A failed unit then lost a candidate: that gives the log of their summed h_j(s).
    """
    k, eta = np.split(theta, 2)
    z = k * np.log(s[:, None] / eta)  # a row for each unit, a column for each part
    H = np.exp(z)  # the cumulative hazard, (s / eta) ** k
    h = k * H / s[:, None]  # the hazard
    failed = c.any(axis=1)
    h_c = (c * h).sum(axis=1)  # the hazard of the candidate set
    value = np.log(h_c[failed]).sum() - H.sum()

    # Each failure is shared among its candidates, in the ratio of their hazards.
    blame = np.zeros(c.shape)
    blame[failed] = (c * h)[failed] / h_c[failed, None]
    by_shape = (blame * (1 + z) - H * z).sum(axis=0)
    by_scale = k * (H - blame).sum(axis=0)
    return value, np.concatenate([by_shape, by_scale])


def fit(s, c, common_shape=False):
    """Return the maximum likelihood estimate of theta, and the maximum itself."""
    n, m = c.shape
    # The search is over x, with log(theta) = A @ x, so theta stays positive.
    A = np.eye(2 * m)
    if common_shape:
        A = np.column_stack([A[:, :m].sum(axis=1), A[:, m:]])

    def loss(x):
        value, gradient = log_likelihood(np.exp(A @ x), s, c)
        return -value / n, -gradient @ A / n  # per unit, so that steps start small

    # Start from exponential components that share the failures equally.
    start = np.zeros(A.shape[1])
    start[-m:] = np.log(m * s.sum() / c.any(axis=1).sum())
    with np.errstate(all="ignore"):  # a long step may overflow
        best = optimize.minimize(loss, start, jac=True, method="L-BFGS-B", tol=1e-12)
        return np.exp(A @ best.x), -n * best.fun


def bootstrap(s, c, B, rng):
    """Refit to B resamples, each of n units drawn with replacement."""
    resamples = rng.integers(len(s), size=(B, len(s)))
    return np.array([fit(s[rows], c[rows])[0] for rows in resamples])


def jackknife(s, c):
    """Refit with each unit left out in turn."""
    others = ~np.eye(len(s), dtype=bool)
    return np.array([fit(s[rows], c[rows])[0] for rows in others])


def bca(s, c, replicates, level=0.95):
    """Return a row of BCa limits for each parameter, from bootstrap replicates."""
    theta, _ = fit(s, c)
    left_out = jackknife(s, c)
    z = stats.norm.ppf([(1 - level) / 2, (1 + level) / 2])
    limits = []
    for j, estimate in enumerate(theta):
        z0 = stats.norm.ppf(np.mean(replicates[:, j] < estimate))  # the bias
        influence = left_out[:, j].mean() - left_out[:, j]
        a = np.sum(influence**3) / (6 * np.sum(influence**2) ** 1.5)  # the skew
        levels = stats.norm.cdf(z0 + (z0 + z) / (1 - a * (z0 + z)))
        limits.append(np.quantile(replicates[:, j], levels))
    return np.array(limits)


def shape_test(s, c):
    """Return the likelihood ratio statistic for one common shape, and its p-value."""
    _, full = fit(s, c)
    _, reduced = fit(s, c, common_shape=True)
    statistic = 2 * (full - reduced)
    return statistic, stats.chi2.sf(statistic, df=c.shape[1] - 1)


# The 30 failures of Guo, Niu and Szidarovszky (2013), as age:candidates.
GUO = """
    21:2    38:12   54:3    66:3    76:12   78:23   123:3   130:13  152:123 159:1
    199:3   201:1   204:1   215:23  218:12  281:1   295:2   310:3   338:3   341:2
    354:1   358:2   431:123 457:3   545:123 569:2   677:3   818:2   946:23  1486:1
"""

if __name__ == "__main__":
    records = [record.split(":") for record in GUO.split()]
    s = np.array([float(age) for age, _ in records])
    c = np.array([[j in candidates for j in "123"] for _, candidates in records])

    theta, maximum = fit(s, c)
    limits = bca(s, c, bootstrap(s, c, 1000, np.random.default_rng(0)))
    names = [f"{name} {j}" for name in ("shape", "scale") for j in "123"]
    for name, estimate, (low, high) in zip(names, theta, limits, strict=True):
        print(f"{name}: {estimate:<7.5g} 95% limits {low:.3g} to {high:.4g}")
    print(f"log-likelihood: {maximum:.3f}")
    statistic, pvalue = shape_test(s, c)
    print(f"one common shape: statistic {statistic:.4f}, p = {pvalue:.4f}")
