"""What a study is: scenarios, what to measure in each, and how often."""

import os
import re
import zlib
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, is_dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from threadpoolctl import threadpool_limits

from .._errors import Seed, listing, require_choice, require_count
from .._lifetimes.system import SeriesSystem
from .._records.data import MaskedData, with_tear_downs
from .._records.simulate import Masking, simulate
from ._execute import Task, execute
from ._measures import MEASURES, STUDY_METHODS, Measure
from ._store import Checkpoint, fingerprint, save

_BLOCK = 25  # Samples in one task, and in one checkpoint file.
_FIRST_METHODS = ("profile", "bca", "percentile", "wald")  # Those of the catalogue in release 1.0.
_BY_METHOD = ("parameters", "predictions")  # The measures that take any methods and options.
_PROBE = 5000  # Failures on which a masking function is tried, to tell it from another.
# Settings that format 1 can do without. Left at None they are not stored, nor in a fingerprint.
_FIT_OPTIONS = ("fixed_shape", "shape_prior", "masking_bias")
_OPTIONAL = ("entry", "inspections", "torn_down", *_FIT_OPTIONS)


@dataclass(frozen=True)
class Scenario:
    """One way of generating data. The fields are those of :func:`masked_lib.simulate`.

    ``torn_down`` is the chance that a masked failure is torn down, which confirms its cause.
    """

    system: SeriesSystem
    n: int
    _: KW_ONLY
    masking: Masking = 0.0
    censor_quantile: float | None = None
    censor_time: float | None = None
    inspections: Sequence[float] | None = None
    entry: float | Sequence[float] | None = None
    torn_down: float | None = None

    def __post_init__(self) -> None:
        if self.torn_down is not None and not 0 <= self.torn_down <= 1:
            raise ValueError(f"torn_down must be a probability, not {self.torn_down!r}.")

    def simulate(self, rng: Seed = None) -> MaskedData:
        """Draw one sample."""
        rng, settings = np.random.default_rng(rng), _stored(self)
        share = settings.pop("torn_down", None)
        data = simulate(**settings, rng=rng)
        if not share:
            return data
        opened = (data.candidates.sum(axis=1) > 1) & (rng.random(self.n) < share)
        assert data.truth is not None
        return with_tear_downs(data, data.truth["cause"].where(opened))


def _stored(design: "Scenario | Study") -> dict[str, Any]:
    return {k: v for k, v in vars(design).items() if v is not None or k not in _OPTIONAL}


def _fit_options(study: "Study") -> dict[str, Any]:
    return {name: value for name, value in _stored(study).items() if name in _FIT_OPTIONS}


def _scenario_settings(scenario: Scenario) -> dict[str, Any]:
    system, masking = scenario.system, scenario.masking
    settings = _stored(scenario) | {"system": {n: repr(p) for n, p in system.components.items()}}
    if callable(masking):
        # A function is known by what it does, so that editing it never mixes results.
        probe = simulate(system, _PROBE, masking=masking, rng=0).candidates
        name = getattr(masking, "__qualname__", type(masking).__name__)
        settings["masking"] = repr(masking) if is_dataclass(masking) else name
        settings["masking_checksum"] = zlib.crc32(np.packbits(probe).tobytes())
    return settings


def _plain(key: Any) -> tuple[Any, ...]:
    """A scenario's key as a tuple of built-in values."""
    return tuple(np.asarray(part).item() for part in (key if isinstance(key, tuple) else (key,)))


@dataclass(frozen=True)
class Study:
    """Repeat an analysis on samples from each of several scenarios.

    Parameters
    ----------
    name
        Names the output files.
    scenarios
        A scenario for each value of whatever is varied: a number or a string, or a tuple of them.
    axes
        The column of the result that holds that value, or one column for each part of a tuple.
    measure
        "parameters" records the estimates and their intervals. "predictions" does the same for
        the B10 life and the reliability at ``age``. "shape-test" records the likelihood ratio
        test of a common shape. The first two fit the families of the true components.
    methods
        The interval methods, as in :meth:`masked_lib.Fit.intervals`. "bca-drop" is "bca" with
        ``undetermined="drop"``. "semi-bca", "semi-bca-drop" and "semi-percentile" take their limits
        from the semi-parametric bootstrap, which is ``kind="parametric"`` with no masking model.
    replicates, n_resamples
        Samples for each scenario, and bootstrap resamples for each sample.
    seed
        With a scenario's key and a sample's number, this fixes the sample. So the results do not
        depend on the number of workers, and a smaller run is the start of a larger one.
    fixed_shape, shape_prior, masking_bias
        Passed to :func:`masked_lib.fit` by the first two measures.
    """

    name: str
    scenarios: Mapping[Any, Scenario]
    _: KW_ONLY
    axes: Sequence[str] = ("x",)
    measure: str = "parameters"
    methods: Sequence[str] = _FIRST_METHODS
    age: float = 100.0
    replicates: int = 500
    n_resamples: int = 1000
    seed: int = 0
    fixed_shape: Any = None
    shape_prior: Any = None
    masking_bias: Any = None

    def __post_init__(self) -> None:
        if not re.fullmatch(r"\w[\w.-]*", self.name):
            raise ValueError(f"name must be letters, digits and hyphens, not {self.name!r}.")
        require_choice("measure", self.measure, MEASURES)
        for method in self.methods or [""]:
            require_choice("each of methods", method, STUDY_METHODS)
        require_count("replicates", self.replicates)
        require_count("n_resamples", self.n_resamples, 2)
        require_count("seed", self.seed, 0)
        if _fit_options(self) and self.measure not in _BY_METHOD:
            raise ValueError(f"{listing(_fit_options(self))} must not be set for this measure.")
        if not self.scenarios:
            raise ValueError("A study needs at least one scenario.")
        for key, scenario in self.scenarios.items():
            if not isinstance(scenario, Scenario) or len(_plain(key)) != len(self.axes):
                raise ValueError(f"{key!r} must give {listing(self.axes)}, and map to a Scenario.")

    def replace(self, *, only: Iterable[Any] | None = None, **changes: Any) -> "Study":
        """A copy with some settings changed, and perhaps ``only`` the scenarios with these keys."""
        if only is not None:
            keys = list(only)
            if unknown := [key for key in keys if key not in self.scenarios]:
                raise ValueError(f"No scenario {listing(unknown)}: try {listing(self.scenarios)}.")
            changes["scenarios"] = {key: self.scenarios[key] for key in keys}
        return replace(self, **changes)

    def _measure(self, key: Any) -> Measure:
        scenario, common = self.scenarios[key], (tuple(self.methods), self.n_resamples, self.age)
        return MEASURES[self.measure](scenario.system, *common, _fit_options(self), _plain(key))

    def _samples(self, key: Any, first: int, stop: int) -> NDArray:
        """Measure some of one scenario's samples."""
        measure, results = self._measure(key), []
        label = "|".join(x if isinstance(x, str) else repr(float(x)) for x in _plain(key))
        with threadpool_limits(1):
            for sample in range(first, stop):
                rng = np.random.default_rng([self.seed, zlib.crc32(label.encode()), sample])
                results.append(measure(measure.draw(self.scenarios[key], rng), rng))
        return np.array(results)

    def _completed(self, block: NDArray, key: Any, first: int, stop: int) -> NDArray:
        """Add the other methods to a block that was stored with the first four."""
        added = [method for method in self.methods if method not in _FIRST_METHODS]
        more = Study._samples(self.replace(methods=added), key, first, stop)
        # After the outcome and the estimate, each method has three columns.
        both, order = np.concatenate([block, more[..., 2:]], axis=-1), [*_FIRST_METHODS, *added]
        columns = [2 + 3 * order.index(method) + k for method in self.methods for k in range(3)]
        return both[..., [0, 1, *columns]]

    def _tasks(self, key: Any, settings: dict[str, Any], checkpoint: Checkpoint) -> dict[str, Task]:
        """One scenario's blocks, by the labels under which a checkpoint holds them."""
        alone = self.replace(only=[key])  # A worker is sent only its own scenario.
        tasks: dict[str, Task] = {}
        own, fewer = fingerprint(settings), fingerprint(settings | {"methods": _FIRST_METHODS})
        extends = self.measure in _BY_METHOD and set(self.methods) > set(_FIRST_METHODS)
        for first in range(0, self.replicates, _BLOCK):
            stop = min(first + _BLOCK, self.replicates)
            label, earlier = f"{own}-{first}-{stop}", f"{fewer}-{first}-{stop}"
            if extends and (stored := checkpoint.read([earlier])):
                tasks[label] = partial(Study._completed, alone, stored[earlier], key, first, stop)
            else:
                tasks[label] = partial(Study._samples, alone, key, first, stop)
        return tasks

    def _settings(self) -> dict[str, Any]:
        points = [
            {"key": _plain(key)} | _scenario_settings(each) for key, each in self.scenarios.items()
        ]
        return _stored(self) | {"scenarios": points}

    def run(
        self,
        out: str | os.PathLike[str] | None = None,
        *,
        workers: int | None = None,
        scheduler: str | None = None,
    ) -> pd.DataFrame:
        """Run the study and return its summary.

        Parameters
        ----------
        out
            A folder for ``NAME.csv`` and its record ``NAME.json``. With it, an interrupted run
            resumes where it stopped.
        workers
            How many local cores to use. The default is all.
        scheduler
            The address of a Dask scheduler, to use its cluster instead. Each worker needs this
            package.
        """
        checkpoint = Checkpoint(out, self.name)
        table = self._run(checkpoint, workers, scheduler)
        checkpoint.remove()
        return table

    def _run(
        self, checkpoint: Checkpoint, workers: int | None, scheduler: str | None
    ) -> pd.DataFrame:
        settings = self._settings()
        common = {k: settings[k] for k in ("measure", "methods", "age", "n_resamples", "seed")}
        common |= _fit_options(self)
        blocks = {
            key: self._tasks(key, common | point, checkpoint)
            for key, point in zip(self.scenarios, settings["scenarios"], strict=True)
        }
        tasks = {label: task for own in blocks.values() for label, task in own.items()}
        done = checkpoint.read(tasks)
        for label, result in execute(tasks, done, self.name, workers, scheduler):
            checkpoint.write(label, result)
            done[label] = result

        tables, firsts = {}, []
        for key, labels in blocks.items():
            samples = np.concatenate([done[label] for label in labels])
            tables[_plain(key)] = self._measure(key).summarise(samples)
            firsts.append(samples[0])
        table = pd.concat(tables, names=list(self.axes)).droplevel(-1).reset_index()
        if checkpoint.out is not None:
            save(Path(checkpoint.out), table, settings, firsts)
        return table


def run_keeping(study: Study, kept: Checkpoint, workers: int | None, scheduler: str | None) -> None:
    """Run a study and leave its checkpoint, for a caller that has more studies to run."""
    study._run(kept, workers, scheduler)  # noqa: SLF001
