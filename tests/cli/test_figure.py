"""The figure of `masked-lib fit --plot` is legible whatever the unit of age and the names."""

from itertools import combinations

import matplotlib as mpl
import numpy as np
import pytest

import masked_lib as ml
from masked_lib import plots
from masked_lib._cli import figure

LONG = [f"Hydraulic pump assembly on the left-hand side with hoses (part {j})" for j in range(8)]


def fitted(names, scale, shape, n=60):
    lives = scale * np.random.default_rng(0).weibull(shape, (n, len(names)))
    return ml.fit(ml.MaskedData(lives.min(axis=1), [[names[j]] for j in lives.argmin(axis=1)]))


@pytest.mark.parametrize(
    ("names", "scale", "shape"),
    [
        (["fuse"], 2e-4, 0.4),
        (["seal ($)", "_fan ($)"], 9e5, 30),
        (["a", "b"], 4e7, 2),
        (LONG, 3e4, 1.5),
    ],
)
def test_no_text_overlaps_or_leaves_the_page(names, scale, shape):
    with mpl.rc_context():
        plots.use_style()
        page = figure.draw(fitted(names, scale, shape), 0.95)
        page.draw_without_rendering()
        (legend,) = page.legends
        texts = list(legend.get_texts())
        assert len(texts) == len(names) + 1
        for ax in page.axes:
            assert ax.get_position().width > 0.3
            for axis in ax.xaxis, ax.yaxis:
                low, high = axis.get_view_interval()
                shown = [t.label1 for t in axis.get_major_ticks() if low <= t.get_loc() <= high]
                assert len({label.get_text() for label in shown}) == len(shown) >= 3
                texts += [*shown, axis.label]
        for one, other in combinations(texts, 2):
            assert not one.get_window_extent().overlaps(other.get_window_extent()), (one, other)
        for text in texts:
            assert all(page.bbox.contains(*xy) for xy in text.get_window_extent().corners()), text


@pytest.mark.parametrize(
    ("value", "text"), [(0, "0"), (1e6, "$10^{6}$"), (2.5e-5, r"$2.5{\times}10^{-5}$")]
)
def test_long_numbers_are_written_as_powers(value, text):
    assert figure._scientific(value) == text
