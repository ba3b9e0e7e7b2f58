"""Write book/data/pumps.csv, the simulated spreadsheet of Chapters 15 and 16.

Run ``python -m tools.book_data``. Chapter 16 repeats the simulation and checks it against the file.
"""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import masked_lib as ml

PATH = Path(__file__).resolve().parent.parent / "book" / "data" / "pumps.csv"
PUMP = ml.SeriesSystem(
    {
        "bearing": ml.Weibull(shape=3.5, scale=17_000),
        "impeller": ml.Weibull(shape=2.0, scale=40_000),
        "motor": ml.Weibull(shape=0.6, scale=400_000),
        "seal": ml.Weibull(shape=1.3, scale=35_000),
    }
)
BATCHES, BATCH_SIZE, HOURS_A_MONTH = 24, 25, 600
# Each way of repairing a pump divides its parts into groups, and swaps the group that holds the
# failed part. The way is chosen without regard to the cause, so the masking conditions hold.
REPAIRS = {
    "stripped down": (0.45, [0, 1, 2, 3]),
    "one end swapped": (0.30, [0, 1, 0, 1]),
    "service kit tried": (0.15, [0, 1, 2, 0]),
    "scrapped on site": (0.10, [0, 0, 0, 0]),
}


def _workshop(cause: NDArray, time: NDArray, rng: np.random.Generator) -> NDArray:
    chances, groupings = zip(*REPAIRS.values(), strict=True)
    groups = rng.choice(groupings, len(time), p=chances)
    return groups == groups[cause][:, None]


def _continental(hours: float) -> str:
    return f"{hours:,.1f}".translate(str.maketrans(",.", ".,"))


def _as_typed(names: list[str], rng: np.random.Generator) -> str:
    if len(names) == len(PUMP):
        return str(rng.choice(["unknown", "?", ""]))
    spell = [str.lower, str.capitalize, str.upper][rng.choice(3, p=[0.7, 0.2, 0.1])]
    return str(rng.choice([", ", ",", " | "])).join(map(spell, rng.permutation(names)))


def lines() -> list[str]:
    """The rows of the file: each batch's failures, then its survivors in one row."""
    rng = np.random.default_rng(15)
    ages = np.repeat(HOURS_A_MONTH * np.arange(BATCHES, 0, -1), BATCH_SIZE)
    data = ml.simulate(PUMP, len(ages), masking=_workshop, censor_time=ages, rng=rng)
    rows = [
        "Coolant pump CP-40: field returns;;;;;;",
        "SIMULATED DATA for teaching. No such pump exists.;;;;;;",
        ";;;;;;",
        "Batch;Serial;Running hours;Status;Parts replaced;Qty;Depot",
    ]
    for batch, units in enumerate(np.arange(len(ages)).reshape(BATCHES, -1), 1):
        failed = units[data.failed[units]]
        for unit in failed:
            names = [
                name for name, own in zip(PUMP.names, data.candidates[unit], strict=True) if own
            ]
            status, depot = rng.choice(["Failed", "failed", "F"]), rng.choice(["Köln", "Malmö"])
            hours, parts = _continental(data.time[unit]), _as_typed(names, rng)
            rows.append(f"B{batch:02};P-{1001 + unit};{hours};{status};{parts};1;{depot}")
        running = BATCH_SIZE - len(failed)
        rows.append(f"B{batch:02};;{_continental(ages[units[0]])};In service;;{running};")
        if batch % 6 == 0:
            rows.append(";;;;;;")
    return [*rows, f"Total;;;;;{len(ages)};"]


if __name__ == "__main__":
    PATH.write_text("\n".join(lines()) + "\n", encoding="utf-8-sig", newline="\n")
