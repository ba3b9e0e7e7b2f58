"""Seeded tables that hide one role under a strange or a harmless heading."""

import numpy as np
from layouts import pick, truth

STRANGE = ["k", "Wert", "v2", "Liczba", "zz top"]
HARMLESS = ["Location", "Site", "Detected by", "Notes", "Batch", "Station", "Model"]
CAUSES = [["fan", "belt"], ["akseli", "laakeri", "tiiviste"], ["1", "2", "3"], ["left", "Mitte"]]
CODES = [(1, 0), (0, 1), (2, 1), ("rikki", "ehjä"), ("x", ""), ("", "*"), ("RMA", "Installed")]


class Fleet:
    def __init__(self, seed):
        self.rng = rng = np.random.default_rng(seed)
        self.n = n = int(rng.choice([20, 40, 150]))
        life = np.ceil(rng.choice([300, 900, 20_000]) * rng.weibull(rng.uniform(1, 3), n))
        end = np.quantile(life, 0.65) * (1 if seed % 2 else rng.uniform(0.5, 1.7, n))
        self.failed = (life < np.ceil(end)).tolist()
        self.age = np.minimum(life, np.ceil(end)).astype(int).tolist()
        self.base = {"Hours": self.age, "Failed": pick(1, 0, self.failed)}

    def one_of(self, choices):
        return choices[self.rng.integers(len(choices))]

    def share(self, low, high):
        return (self.age * self.rng.uniform(low, high, self.n)).astype(int).tolist()

    def truth(self, **more):
        return truth(**{"time": self.age, "failed": self.failed} | more)

    def labels(self):
        rng, n = self.rng, self.n
        return {
            "Serial no": [f"SN{number}" for number in rng.permutation(10 * n)[:n]],
            "Plant": rng.choice(["Oslo", "Graz", "Lyon"], n).tolist(),
            "Remarks": rng.choice(["", "", "", "", "moved", "ran hot", "see log"], n).tolist(),
        }


def status(fleet, heading):
    columns = {"Hours": fleet.age, heading: pick(*fleet.one_of(CODES), fleet.failed)}
    return columns, fleet.truth()


def causes(fleet, heading):
    cause = fleet.rng.choice(fleet.one_of(CAUSES), fleet.n).tolist()
    return fleet.base | {heading: pick(cause, "", fleet.failed)}, fleet.truth(cause=cause)


def counts(fleet, heading):
    few, many = (fleet.rng.geometric(p, fleet.n).tolist() for p in (0.7, 0.05))
    count = pick(few, many, fleet.failed)
    return fleet.base | {heading: count}, fleet.truth(count=count)


def entry(fleet, heading):
    ages = pick(fleet.share(0, 0.9), 0, fleet.rng.random(fleet.n) < 0.8)
    return fleet.base | {heading: ages}, fleet.truth(entry=ages)


def upper(fleet, heading):
    ends = pick([age + 1 for age in fleet.share(1.05, 1.6)], None, fleet.failed)
    return fleet.base | {heading: ends}, fleet.truth(upper=ends)


def lower(fleet, heading):
    seen = pick(fleet.share(0.5, 0.95), fleet.age, fleet.failed)
    expected = fleet.truth(time=seen, upper=pick(fleet.age, None, fleet.failed))
    return fleet.base | {heading: seen}, expected


def repairs(fleet, heading):
    rows = []
    for unit, (age, failed) in enumerate(zip(fleet.age, fleet.failed, strict=True)):
        rows.append((f"U{unit}", age, int(failed)))
        rows += [(f"U{unit}", age + 40, 1)] * (failed and unit % 2)
        rows += [(f"U{unit}", age + 90, 0)] * failed
    return dict(
        zip([heading, "Hours", "Failed"], zip(*rows, strict=True), strict=True)
    ), fleet.truth()


def bench(fleet, heading):
    """Twelve units of a harsh test stand among those from the field."""
    harsh = np.ceil(np.median(fleet.age) / 15 * fleet.rng.weibull(2, 12)).astype(int).tolist()
    field, test = fleet.one_of([("field", "rig"), (40, 125), ("A", "B")])
    columns = {"Hours": fleet.age + harsh, "Failed": fleet.base["Failed"] + [1] * 12}
    return columns | {heading: [field] * fleet.n + [test] * 12}, fleet.truth()


def readouts(fleet, heading):
    times = [100, 250, 500, 1000, 2000, 3000]
    failures, removed = fleet.rng.integers(1, 5, 6), [*fleet.rng.integers(0, 3, 5), 30]
    at_risk = np.cumsum((failures + removed)[::-1])[::-1]
    columns = {"Hours": times, heading: at_risk, fleet.one_of(["Fails", "Failed", "q"]): failures}
    counts, ends = [*failures, *removed], times + [None] * 6
    return columns, truth([0, *times[:-1], *times], None, [1] * 6 + [0] * 6, counts, ends)


def inspected_once(fleet, heading):
    times, tested = [4, 10, 14, 18, 26, 30], fleet.rng.integers(15, 70, 6)
    failures = fleet.rng.binomial(tested, np.array(times) / 50)
    columns = {"Hours": times, heading: tested, fleet.one_of(["Rejects", "Failed", "q"]): failures}
    counts, ends = [*failures, *(tested - failures)], times + [None] * 6
    return columns, truth([0] * 6 + times, None, [1] * 6 + [0] * 6, counts, ends)


KINDS = [status, causes, counts, entry, upper, lower, repairs, bench, readouts, inspected_once]
