"""Covariates stay with their rows, and are written and read back exactly."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

from masked_lib import DataError, MaskedData, read


def parse(text, **options):
    return read(text.replace(" / ", "\n").encode(), **options)


def test_numbers_and_text():
    data = parse(
        "h;failed;Temp (C);kV;lot;coat / 1,5;1;-40;1,250;7;none / 3;0;85;2,500;7b;zinc",
        covariates=["temp", "kV", "lot", "coat"],
    )
    assert data.covariates.to_dict("list") == {
        "temp": [-40, 85],
        "kV": [1.25, 2.5],
        "lot": ["7", "7b"],
        "coat": ["none", "zinc"],
    }
    assert parse("h,failed / 1,1").covariates is None


@pytest.mark.parametrize("cell", ["", "NA", "*", "inf"])
def test_a_missing_cell_is_named(cell):
    with pytest.raises(DataError, match='row 3: "load"'):
        parse(f"h,failed,load / 1,1,5 / 2,0,{cell} / 3,1,6", covariates="load")


def test_rows_that_are_split_or_skipped_keep_their_covariates():
    text = "h,Failures,Suspensions,v / 0,0,4,1 / 10,2,3,2 / 20,0,0, / 30,0,5,4 / 40,1,0,5"
    data = parse(text, covariates="v")
    rows = zip(data.time, data.count, data.covariates["v"], strict=True)
    assert list(rows) == [(10, 2, 2), (10, 3, 2), (30, 5, 4), (40, 1, 5)]


AWKWARD = ["time", "failed", "count", "upper", "covariate: time", "all_components", "NA", "1"]
AWKWARD += ["True", "inf", "=cmd()", "a;b", "a  b", " a", '{"a"}', "1,5", "Düse", "x" * 300, "*"]
TEXTS = st.sampled_from(AWKWARD) | st.text(min_size=1).filter(str.strip)
COLUMNS = st.one_of(
    st.lists(cells, min_size=3, max_size=3)
    for cells in (TEXTS, st.booleans(), st.integers(-(10**17), 10**17), st.floats(-1e300, 1e300))
)


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(st.dictionaries(TEXTS, COLUMNS, min_size=1, max_size=4))
@example({name: [name] * 3 for name in AWKWARD})
def test_round_trips_are_exact(covariates):
    data = MaskedData([5, 6.5, 7], ["a", "b", None], count=[1, 1, 4], covariates=covariates)
    data.to_csv(buffer := io.StringIO())
    for back in (read(buffer), read(data.to_frame())):
        pd.testing.assert_frame_equal(back.covariates, data.covariates, check_exact=True)
        np.testing.assert_array_equal([back.time, back.count], [data.time, data.count])


def test_written_covariates_answer_to_their_names(tmp_path):
    covariates = {"celsius": [40, 40, 80], "maker": ["Ås", "B", "B"]}
    data = MaskedData([5, 6, 7], ["a", "a", None], covariates=covariates)
    data.to_csv(path := tmp_path / "out.csv")
    assert data.to_frame()["celsius"].tolist() == [40, 40, 80]
    assert read(path, covariates="celsius").covariates.to_dict("list") == covariates
    assert read(path, where="maker=B").time.tolist() == [6, 7]
    assert list(read(path, ignore="maker").covariates) == ["celsius"]
