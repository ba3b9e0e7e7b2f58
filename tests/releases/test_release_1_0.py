"""Programs written for release 1.0 still run, and what it stored still opens."""

import io
import json
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import program_1_0 as program
import pytest

import masked_lib as ml
from masked_lib import studies
from masked_lib.studies._store import Checkpoint

STORED = Path(__file__).with_name("1.0")
NUMBERS = json.loads((STORED / "numbers.json").read_text())


def assert_unchanged(things):
    for name, thing in things.items():
        # Profile limits and resamples stop at a tolerance, which rounding can shift.
        expected = pytest.approx(NUMBERS[name], rel=1e-4, abs=1e-7, nan_ok=True)
        assert program.numbers(thing) == expected, name


class PublicOnly(pickle.Unpickler):
    def find_class(self, module, name):
        if module.startswith("masked_lib"):
            assert name in sys.modules[module].__all__
            assert "._" not in module
        return super().find_class(module, name)


def test_the_program_gives_the_same_answers(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    things = program.objects() | program.answers()
    assert things.keys() == NUMBERS.keys()
    assert_unchanged(things)


def test_its_pickles_open_whole_and_can_be_stored_again():
    things = pickle.loads((STORED / "objects.pickle").read_bytes())
    assert_unchanged(things)
    assert_unchanged(PublicOnly(io.BytesIO(pickle.dumps(things))).load())
    old, new = things["fit exact"], ml.fit(things["data exact"], program.MIXED)
    pd.testing.assert_frame_equal(old.intervals(), new.intervals())
    assert not old.data.entry.any()


def test_a_pickle_opens_before_the_package_is_imported():
    script = "import pickle, sys; print(pickle.load(sys.stdin.buffer)['fit common'].n_params)"
    stored = (STORED / "objects.pickle").read_bytes()
    assert int(subprocess.check_output([sys.executable, "-c", script], input=stored)) == 4


def test_a_new_pickle_keeps_every_assumption():
    scenario = studies.Scenario(program.SYSTEM, 200, masking=0.4, entry=1, torn_down=0.5)
    options = {"fixed_shape": {"Öl": 1}, "shape_prior": (1, 4), "masking_bias": "estimate"}
    fit = ml.fit(scenario.simulate(0), **options)
    copy = PublicOnly(io.BytesIO(pickle.dumps(fit))).load()
    assert repr(copy) == repr(fit)
    pd.testing.assert_frame_equal(copy.masking_bias(), fit.masking_bias())


@pytest.mark.parametrize(("name", "data"), program.records().items())
def test_its_data_files_open_whole(name, data):
    read = ml.read(STORED / f"{name}.csv")
    assert read.components == data.components
    pd.testing.assert_frame_equal(read.to_frame(), data.to_frame())


def test_its_results_load_and_its_checkpoints_resume(tmp_path, monkeypatch):
    finished = studies.load(STORED / "finished" / "mine.csv")
    shutil.copytree(STORED / "unfinished", tmp_path / "mine.checkpoint")
    computed = []
    monkeypatch.setattr(Checkpoint, "write", lambda self, label, block: computed.append(len(block)))
    table = program.STUDY.run(tmp_path, workers=1)
    assert computed == [5]
    assert list(table) == list(finished)
    np.testing.assert_allclose(program.numbers(table), program.numbers(finished), 1e-4, 1e-7)


def test_a_checkpoint_of_the_catalogue_gains_the_later_methods(tmp_path):
    study = studies.get("censoring").replace(**program.BRIEFLY)
    expected = study.run(workers=1)
    (path,) = (STORED / "catalogue").iterdir()
    block = np.load(path)
    block[..., 3] *= 2  # Mark the stored upper profile limits, to see that they are the ones used.
    (tmp_path / "censoring.checkpoint").mkdir()
    np.save(tmp_path / "censoring.checkpoint" / path.name, block)
    table = study.run(tmp_path, workers=1)
    marked = 1 + (table["method"] == "profile")
    np.testing.assert_allclose(table["median_upper"], expected["median_upper"] * marked, 1e-4)
    np.testing.assert_allclose(table["median_lower"], expected["median_lower"], 1e-4)
