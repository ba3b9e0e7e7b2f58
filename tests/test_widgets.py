import base64
import io
import json
import re
import subprocess
import sys

import ipywidgets
import matplotlib as mpl
import matplotlib.pyplot as plt
import numpy as np
import pytest
from bs4 import BeautifulSoup
from PIL import Image

from masked_lib import plots
from masked_lib.widgets import Samples, explore


def swatch(red=0.5, blue=1.0):
    """A flat colour.

    This paragraph is not alternative text.
    """
    plt.figure(figsize=(1, 0.5), facecolor=(red, 0, blue))


def blank(value=None):
    plt.figure(figsize=(0.5, 0.5))


def red_and_blue(url):
    image = Image.open(io.BytesIO(base64.b64decode(url.partition(",")[2])))
    return pytest.approx(np.array(image)[5, 5, [0, 2]] / 255, abs=0.03)


@pytest.fixture
def show(monkeypatch):
    """Call explore, and return the MIME bundle that a notebook would receive."""

    def call(draw, /, **grids):
        shown = []
        monkeypatch.setattr("IPython.display.display", shown.append)
        explore(draw, **grids)
        (output,) = shown
        return output._repr_mimebundle_()

    return call


@pytest.fixture
def static(show, monkeypatch):
    def call(draw, /, **grids):
        monkeypatch.setenv("_MASKED_LIB_STATIC", "1")
        return BeautifulSoup(show(draw, **grids)["text/html"], "html.parser")

    return call


@pytest.fixture
def live(show, monkeypatch):
    def call(draw, /, marks=False, **grids):
        monkeypatch.delenv("_MASKED_LIB_STATIC", raising=False)
        view = show(draw, **grids)["application/vnd.jupyter.widget-view+json"]
        from_json = ipywidgets.widget_serialization["from_json"]
        rows = from_json(f"IPY_MODEL_{view['model_id']}", None).children
        return [row for row in rows if marks or "explore-stops" not in str(row)]

    return call


def test_static_frames_cover_the_grid_in_order(static):
    page = static(swatch, red=[0, 0.5, 1], blue=[0, 1])
    frames, labels = json.loads(re.search(r"labels\] = (.*);", page.script.string)[1])
    assert labels == [["0", "0.5", "1"], ["0", "1"]]
    expected = [[red, blue] for red in (0, 0.5, 1) for blue in (0, 1)]
    assert [red_and_blue(url) for url, _ in frames] == expected


def test_static_page_starts_at_the_defaults_without_javascript(static):
    page = static(swatch, red=[0, 0.25, 0.5], blue=[0, 1])
    assert red_and_blue(page.img["src"]) == [0.5, 1]
    assert page.img["alt"] == "A flat colour. Shown for red = 0.5, blue = 1."
    inputs = page.select("label > input[type=range][disabled]")
    assert [(i["aria-label"], i["value"]) for i in inputs] == [("red", "2"), ("blue", "1")]


def test_live_slider_redraws(live):
    red, _, picture = live(swatch, red=[0, 0.5, 1], blue=[0, 1])
    red.index = 2
    image = BeautifulSoup(picture.value, "html.parser").img
    assert red_and_blue(image["src"]) == [1, 1]
    assert "red = 1," in image["alt"]


def test_live_failure_replaces_the_picture_until_the_next_move(live):
    red, picture = live(swatch, red=[0, 0.5, 7])
    red.index = 2
    assert "ValueError" in picture.value and "<img" not in picture.value
    red.index = 0
    assert picture.value.startswith("<img")


def test_every_stop_is_marked_and_crowded_ones_are_numbered_in_turn(static, live):
    def numbers(page):
        return [mark.text for mark in page.select(".explore-stops > span")]

    assert numbers(static(blank, value=[0.5, 1, 20])) == ["0.5", "1", "20"]
    _, marks, _ = live(blank, marks=True, value=range(1000, 1021))
    expected = ["" if value % 2 else str(value) for value in range(1000, 1021)]
    assert numbers(BeautifulSoup(marks.value, "html.parser")) == expected


def test_stored_samples_count_up_from_the_default_seed(static):
    page = static(lambda red, seed=7: swatch(red, seed / 10), red=[0, 1], seed=Samples(3))
    frames, labels = json.loads(re.search(r"labels\] = (.*);", page.script.string)[1])
    expected = [[red, blue] for red in (0, 1) for blue in (0.7, 0.8, 0.9)]
    assert [red_and_blue(url) for url, _ in frames] == expected
    assert labels[1] == ["1 of 3", "2 of 3", "3 of 3"]
    assert page.img["alt"].endswith("red = 0, sample 1.")
    assert page.select_one("button[disabled]").text == "Draw another sample"


def test_live_samples_never_repeat_and_a_slider_keeps_the_sample(live):
    drawn = []

    def draw(size, seed):
        drawn.append((size, seed))
        blank()

    slider, row, picture = live(draw, size=[1, 2], seed=Samples(2))
    button, count = row.children
    for _ in range(3):
        button.click()
    slider.index = 1
    assert drawn == [(1, 0), (1, 1), (1, 2), (1, 3), (2, 3)]
    assert count.value == "sample 4" and "size = 2, sample 4." in picture.value


@pytest.mark.parametrize("stored", [1, 2.5, "4", True, [1, 2]])
def test_samples_needs_a_count(stored):
    with pytest.raises(ValueError, match="number of samples to store"):
        Samples(stored)


def test_plain_text_is_the_same_on_every_run(show):
    text = "Interactive figure: A flat colour. Sliders: red (0, 0.5)."
    assert show(swatch, red=[0, 0.5])["text/plain"] == text


def test_frames_stand_in_when_ipywidgets_is_missing(show, monkeypatch):
    monkeypatch.setitem(sys.modules, "ipywidgets", None)
    assert 'type="range"' in show(swatch, red=[0, 0.5])["text/html"]


def test_default_is_found_despite_rounding(live):
    slider, _ = live(lambda p=0.3: blank(), p=np.arange(5) * 0.1)
    assert slider.index == 3 and slider.value == "0.3"


def test_slider_without_a_default_starts_in_the_middle(live):
    slider, _ = live(lambda sample_size: blank(), sample_size=np.array([10, 100_000, 1_000_000]))
    assert (slider.description, slider.value) == ("sample size", "100000")


def test_close_values_get_different_labels(live):
    slider, _ = live(blank, value=[1.000001, 1.000002])
    assert slider.options == ("1.000001", "1.000002")


def test_labels_stay_text(static):
    name = '"></script><b>fan</b>'
    page = static(blank, value=[name, "pump"])
    assert page.b is None and len(page("script")) == 1
    assert page.select_one("label:has([checked])").text == name
    page = static(blank, value=[name, 1])
    assert page.b is None and page.output.text == name == page.input["aria-valuetext"]


@pytest.mark.parametrize("grid", [["pump", "fan"], [False, True], np.array([False, True])])
def test_a_choice_gets_buttons(static, live, grid):
    drawn = []

    def draw(choice=grid[1], size=1):
        drawn.append(choice)
        blank()

    page = static(draw, choice=grid, size=[1, 2])
    buttons = page.select("[role=radiogroup][aria-label=choice] label")
    assert [button.text for button in buttons] == [str(value) for value in grid]
    assert [button.input.has_attr("checked") for button in buttons] == [False, True]
    assert len(page.select("[type=range]")) == 1

    buttons, slider, picture = live(draw, choice=grid, size=[1, 2])
    assert isinstance(buttons, ipywidgets.ToggleButtons) and buttons.index == 1
    assert isinstance(slider, ipywidgets.SelectionSlider)
    buttons.index = 0
    assert drawn[-1] == grid[0] and f"choice = {grid[0]}," in picture.value


def test_plain_text_tells_numbered_names_from_numbers(show):
    assert show(blank, value=["1", "2"])["text/plain"].endswith('value ("1", "2").')


def test_only_its_own_figures_are_closed(static):
    mine = plt.figure()
    before = plt.get_fignums()
    static(swatch, red=[0, 0.5])
    with pytest.raises(ZeroDivisionError) as caught:
        static(lambda x: (blank(), 1 / x), x=[1, 0])
    assert caught.value.__notes__ == ["While drawing the figure for {'x': 0}."]
    assert plt.get_fignums() == before
    plt.close(mine)


@pytest.mark.parametrize(
    ("draw", "grids", "error", "message"),
    [
        (None, {"red": [0, 1]}, TypeError, "needs a function"),
        (swatch, {}, TypeError, "at least one slider"),
        (swatch, {"green": [0, 1]}, TypeError, "unexpected keyword argument 'green'"),
        (lambda a, b: None, {"a": [0, 1]}, TypeError, "missing a required argument: 'b'"),
        (swatch, {"red": 0.5}, TypeError, '"red" needs a list'),
        (swatch, {"red": "abc"}, TypeError, '"red" needs a list'),
        (swatch, {"red": [(0, 1), (1, 2)]}, TypeError, "not a number or a string"),
        (swatch, {"red": [0.5]}, ValueError, "two or more values"),
        (swatch, {"red": [0.5, 0.5]}, ValueError, "all different"),
        (swatch, {"red": [0, 1]}, ValueError, "red=0.5 .* one of its values: 0, 1"),
        (lambda x: None, {"x": [0, 1]}, ValueError, "left 0"),
        (lambda x: (blank(), blank()), {"x": [0, 1]}, ValueError, "left 2"),
        (blank, {"value": range(81)}, ValueError, "81 combinations"),
        (lambda a, b: None, {"a": range(21), "b": Samples()}, ValueError, "84 combinations"),
        (lambda a, b: None, {"a": Samples(), "b": Samples()}, TypeError, "Only one keyword"),
        (swatch, {"red": Samples()}, ValueError, "red=0.5 is the first sample's seed"),
    ],
)
def test_mistakes_are_named(static, draw, grids, error, message):
    with pytest.raises(error, match=message):
        static(draw, **grids)


def test_heavy_frames_are_refused(static, monkeypatch):
    monkeypatch.setattr("masked_lib.widgets._stored._MAX_BYTES", 100)
    with pytest.raises(ValueError, match="over the limit"):
        static(swatch, red=[0, 0.5])


def test_components_keep_their_colours():
    with mpl.rc_context():
        plots.use_style()
        cycle = mpl.rcParams["axes.prop_cycle"].by_key()["color"]
    by_name = [plots.color(name) for name in "12345"]
    assert by_name == [plots.color(i) for i in np.arange(5)] == cycle[:5]
    assert len({*by_name, plots.color("system")}) == 6


@pytest.mark.parametrize("component", ["fan", "0", -1, 1.5])
def test_other_names_have_no_colour(component):
    with pytest.raises(ValueError, match="position counted from 0"):
        plots.color(component)


def test_importing_the_package_loads_no_graphics_or_dask():
    code = "import sys, masked_lib; print(*sys.modules)"
    loaded = set(subprocess.check_output([sys.executable, "-c", code], text=True).split())
    assert "masked_lib" in loaded
    assert not loaded & {"matplotlib", "ipywidgets", "IPython", "dask", "distributed"}
