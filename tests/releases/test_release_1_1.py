"""Programs written for release 1.1 still run, and what it stored still opens."""

import json
import pickle
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import program_1_1 as program
import pytest

import masked_lib as ml
from masked_lib import studies
from masked_lib.studies._store import Checkpoint

STORED = Path(__file__).with_name("1.1")
NUMBERS = json.loads((STORED / "numbers.json").read_text())
STUDIES = [program.STUDY, *(studies.get(k).replace(**v) for k, v in program.BRIEFLY.items())]


def assert_unchanged(things):
    for name, thing in things.items():
        # Profile limits and resamples stop at a tolerance, which rounding can shift.
        expected = pytest.approx(NUMBERS[name], rel=1e-4, abs=1e-7, nan_ok=True)
        assert program.numbers(thing) == expected, name


def test_the_program_gives_the_same_answers(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    things = program.objects() | program.answers()
    assert things.keys() == NUMBERS.keys()
    assert_unchanged(things)


def test_its_pickles_open_whole_and_can_be_stored_again():
    things = pickle.loads((STORED / "objects.pickle").read_bytes())
    assert_unchanged(things)
    assert_unchanged(pickle.loads(pickle.dumps(things)))


def test_a_pickle_opens_before_the_package_is_imported():
    script = "import pickle, sys; print(pickle.load(sys.stdin.buffer)['study forecasts'].name)"
    stored = (STORED / "objects.pickle").read_bytes()
    assert subprocess.check_output([sys.executable, "-c", script], input=stored).split() == [
        b"forecasts"
    ]


@pytest.mark.parametrize(("name", "data"), program.records().items())
def test_its_data_files_open_whole(name, data):
    read = ml.read(STORED / f"{name}.csv")
    assert read.components == data.components
    pd.testing.assert_frame_equal(read.to_frame(), data.to_frame())


@pytest.mark.parametrize("study", STUDIES, ids=lambda study: study.name)
def test_its_results_load_and_its_checkpoints_need_no_more_work(study, tmp_path, monkeypatch):
    finished, folder = (
        studies.load(STORED / "studies" / f"{study.name}.csv"),
        f"{study.name}.checkpoint",
    )
    shutil.copytree(STORED / "studies" / folder, tmp_path / folder)
    monkeypatch.setattr(Checkpoint, "write", lambda *_: pytest.fail("A block was computed again."))
    table = study.run(tmp_path, workers=1)[list(finished)]
    np.testing.assert_allclose(program.numbers(table), program.numbers(finished), 1e-5, 1e-7)
