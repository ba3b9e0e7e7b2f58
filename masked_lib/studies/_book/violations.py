"""Ways of breaking the masking conditions, each on top of Bernoulli masking."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ...datasets import well_designed_system

KINDS = (
    "wrong-part",
    "usual-suspect",
    "hard-to-confirm",
    "always-replaced",
    "early-unknown",
    "weakest-pair",
    "age-dependent",
)
_TARGET = 2  # Component 3, which causes most failures.


@dataclass(frozen=True)
class Violation:
    """A masking function in which a share ``severity`` of failures is handled in a special way."""

    kind: str
    severity: float
    masking: float

    def __call__(self, cause: NDArray, time: NDArray, rng: np.random.Generator) -> NDArray:
        n, m = cause.shape
        system = well_designed_system()
        sets = cause | (rng.random((n, m)) < self.masking)
        hit, early = rng.random(n) < self.severity, time < system.ppf(0.4)
        if self.kind == "wrong-part":  # Condition 1: another part, at random, takes the blame.
            other = (cause.argmax(axis=1) + rng.integers(1, m, n)) % m
            sets[hit] = ((sets & ~cause) | np.eye(m, dtype=bool)[other])[hit]
        elif self.kind == "usual-suspect":  # Condition 1: component 3 is blamed without a look.
            sets[hit] = np.arange(m) == _TARGET
        elif self.kind == "hard-to-confirm":  # Condition 2: its failures go down as unknown.
            sets[hit & cause[:, _TARGET]] = True
        elif self.kind == "always-replaced":  # Condition 2: it joins the set whatever failed.
            sets[hit, _TARGET] = True
        elif self.kind == "early-unknown":  # Condition 2: only its early failures are unknown.
            sets[hit & early & cause[:, _TARGET]] = True
        elif self.kind == "weakest-pair":  # Condition 3 alone: the pair depends on the parameters.
            pair = system.cause_probabilities().rank(ascending=False).to_numpy() <= 2
            sets[hit] = np.where((cause @ pair)[:, None], pair, cause)[hit]
        else:  # A control that breaks no condition: any early failure may go down as unknown.
            sets[hit & early] = True
        return sets
