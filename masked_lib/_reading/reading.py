"""What has been made of each row so far. The steps from roles to data fill it in."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from .roles import Roles


@dataclass
class Reading:
    roles: Roles
    time: NDArray
    upper: NDArray
    entry: NDArray
    units: NDArray
    start: NDArray  # The day of entering service, or 0 if the table gives ages.
    running: NDArray  # Ages such as 800+, and blank last dates.
    last: NDArray  # The units at the last age, if a crowd there suggests the end of a test.
    kind: NDArray = field(init=False)  # "left" or "interval", if the status says so.
    failed: NDArray = field(init=False)
    matrix: NDArray = field(init=False)
    names: list[str] = field(init=False)
    stated: bool = False  # Whether more than the causes showed which rows failed.

    def keep(self, rows: NDArray) -> None:
        self.roles.keep(rows)
        for name, value in list(vars(self).items()):
            if isinstance(value, np.ndarray):
                setattr(self, name, value[rows])

    def widen(self, names: list[str]) -> None:
        """Give the candidate matrix a column for each of these names, in their order."""
        wide = np.zeros((len(self.time), len(names)), bool)
        wide[:, [names.index(name) for name in self.names]] = self.matrix
        self.matrix, self.names = wide, names
