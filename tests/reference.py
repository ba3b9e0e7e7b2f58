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


def possible_causes(data):
    found = np.array([[name == part for name in data.components] for part in data.confirmed])
    return np.where(found.any(axis=1, keepdims=True), found, data.candidates)


def log_likelihood(system, data, gamma=1.0):
    """``gamma`` weights the hazards in rows with a masked ticket."""
    weights = possible_causes(data) * np.where(data.candidates.sum(axis=1)[:, None] > 1, gamma, 1)
    laws = [frozen(system[name]) for name in data.components]
    exact = np.isnan(data.upper)
    time, sets, failed = data.time[exact], weights[exact], data.failed[exact]
    log_sf = np.column_stack([law.logsf(time) for law in laws])
    log_hazard = np.column_stack([law.logpdf(time) for law in laws]) - log_sf
    causes = special.logsumexp(np.where(sets > 0, log_hazard, -np.inf)[failed], 1, sets[failed])
    total = data.count[exact] @ log_sf.sum(axis=1) + data.count[exact][failed] @ causes
    for i in np.flatnonzero(~exact):
        pairs = [pair for pair in zip(data.components, weights[i], strict=True) if pair[1]]
        chance = sum(w * chance_in(system, name, data.time[i], data.upper[i]) for name, w in pairs)
        total += data.count[i] * np.log(chance)
    return total - data.count @ sum(law.logsf(data.entry) for law in laws)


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
    unseen = (data.entry[:, None] / np.exp(log_scale)) ** np.exp(log_shape)
    return data.count[data.failed] @ causes - data.count @ (np.exp(z) - unseen).sum(axis=1)


def maximum(data, start, constraint=None, log_prior=lambda x: 0):
    """The highest Weibull log-likelihood above a start, perhaps with ``constraint(x) = 0``."""
    with np.errstate(all="ignore"):
        found = optimize.minimize(
            lambda x: -weibull_log_likelihood(x, data) - log_prior(x),
            start,
            method="SLSQP",
            bounds=[(-4, 5), (-60, 60)] * (len(start) // 2),
            constraints=[{"type": "eq", "fun": constraint}] if constraint else [],
            options={"ftol": 1e-11, "maxiter": 300},
        )
    return -found.fun


def accelerated_log_likelihood(params, data, g):
    """Weibull components at exact times. ``g`` is (row, term), and ``params`` holds for each
    component its log shape, its log scale where g = 0, and a β for each term."""
    params = params.reshape(len(data.components), -1)
    shape, log_scale = np.exp(params[:, 0]), params[:, 1] + g @ params[:, 2:].T
    y = np.log(data.time)[:, None]
    z = shape * (y - log_scale)
    log_hazard = np.where(data.candidates, params[:, 0] + z - y, -np.inf)[data.failed]
    unseen = (data.entry[:, None] / np.exp(log_scale)) ** shape
    causes = np.logaddexp.reduce(log_hazard, axis=1)
    return data.count[data.failed] @ causes - data.count @ (np.exp(z) - unseen).sum(axis=1)


def accelerated_maximum(data, g, start, constraint=None):
    with np.errstate(all="ignore"):
        found = optimize.minimize(
            lambda x: -accelerated_log_likelihood(x, data, g) / 10,
            np.ravel(start),
            method="SLSQP",
            bounds=[(-3, 3), *[(-40, 40)] * (1 + g.shape[1])] * len(data.components),
            constraints=[{"type": "eq", "fun": constraint}] if constraint else [],
            options={"ftol": 1e-12, "maxiter": 500},
        )
    return -10 * found.fun
