"""An independent likelihood and its maximisation, from SciPy's distributions and optimisers."""

import numpy as np
from scipy import integrate, optimize, special, stats

import masked_lib as ml


def frozen(part):
    if isinstance(part, ml.Weibull):
        return stats.weibull_min(part.shape, scale=part.scale)
    if isinstance(part, ml.LogNormal):
        return stats.lognorm(part.sigma, scale=np.exp(part.mu))
    return stats.expon(scale=1 / part.rate)


@np.errstate(over="ignore")
def chance_in(system, cause, low, high):
    """Pr(K = cause, low < T <= high), by adaptive quadrature over the cause's own quantiles."""
    own = frozen(system[cause])
    others = [frozen(part) for name, part in system.components.items() if name != cause]
    ends = own.cdf([low, high])
    corners = [own.cdf(law.ppf(q)) for law in others for q in (1e-6, 0.01, 0.5, 0.999)]

    def rest(u):
        return np.prod([law.sf(own.ppf(u)) for law in others])

    points = [u for u in corners if ends[0] + 1e-12 < u < ends[1] - 1e-12] or None
    return integrate.quad(rest, *ends, points=points, epsabs=0, epsrel=1e-9, limit=200)[0]


def log_likelihood(system, data):
    laws = [frozen(system[name]) for name in data.components]
    exact = np.isnan(data.upper)
    time, sets, failed = data.time[exact], data.candidates[exact], data.failed[exact]
    log_sf = np.column_stack([law.logsf(time) for law in laws])
    log_hazard = np.column_stack([law.logpdf(time) for law in laws]) - log_sf
    causes = special.logsumexp(np.where(sets, log_hazard, -np.inf)[failed], axis=1)
    total = data.count[exact] @ log_sf.sum(axis=1) + data.count[exact][failed] @ causes
    for i in np.flatnonzero(~exact):
        names = np.array(data.components)[data.candidates[i]]
        chance = sum(chance_in(system, name, data.time[i], data.upper[i]) for name in names)
        total += data.count[i] * np.log(chance)
    return total


def weibulls(log_params):
    pairs = np.exp(log_params).reshape(-1, 2)
    return ml.SeriesSystem(ml.Weibull(shape=shape, scale=scale) for shape, scale in pairs)


def weibull_log_likelihood(log_params, data):
    """The same for exact times and Weibull components, quick enough to optimise."""
    log_shape, log_scale = log_params.reshape(-1, 2).T
    y = np.log(data.time)[:, None]
    z = np.exp(log_shape) * (y - log_scale)
    log_hazard = np.where(data.candidates, log_shape + z - y, -np.inf)[data.failed]
    causes = np.logaddexp.reduce(log_hazard, axis=1)
    return data.count[data.failed] @ causes - data.count @ np.exp(z).sum(axis=1)


def maximum(data, start, constraint=None):
    """The highest Weibull log-likelihood above a start, perhaps with ``constraint(x) = 0``."""
    with np.errstate(all="ignore"):
        found = optimize.minimize(
            lambda x: -weibull_log_likelihood(x, data),
            start,
            method="SLSQP",
            bounds=[(-4, 5), (-60, 60)] * (len(start) // 2),
            constraints=[{"type": "eq", "fun": constraint}] if constraint else [],
            options={"ftol": 1e-11, "maxiter": 300},
        )
    return -found.fun
