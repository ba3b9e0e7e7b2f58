"""The listing of "The method on one page" is the file that the page offers, and stands alone."""

import ast
import runpy

import numpy as np
from numpy.testing import assert_allclose
from scipy import optimize, stats

from tools import notebooks

FILE = notebooks.BOOK / "one_page.py"
SOURCE = FILE.read_text(encoding="utf-8")


def test_the_page_shows_the_file_that_it_offers():
    cells = notebooks.read(notebooks.BOOK / "one-page.ipynb").cells
    assert f"]({FILE.name})" in cells[0].source
    assert next(cell.source for cell in cells if cell.cell_type == "code") == SOURCE.strip()


def test_the_listing_is_short_and_needs_only_numpy_and_scipy():
    assert len(SOURCE.splitlines()) <= 150
    nodes = list(ast.walk(ast.parse(SOURCE)))
    imported = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    imported |= {node.names[0].name for node in nodes if isinstance(node, ast.Import)}
    assert imported == {"numpy", "scipy"}


def test_the_simulator_and_the_gradient_are_right():
    listing = runpy.run_path(str(FILE))
    theta, rng = np.array([2.0, 2, 1, 2]), np.random.default_rng(0)
    s, c = listing["simulate"](theta, 5000, 0.3, np.inf, rng)
    assert stats.kstest(s, stats.weibull_min(2, scale=1.25**-0.5).cdf).pvalue > 0.01
    assert_allclose(c.mean(axis=0), [0.8 + 0.2 * 0.3, 0.2 + 0.8 * 0.3], atol=0.02)

    theta = np.array([0.7, 3, 2, 1])
    s, c = listing["simulate"](theta, 50, 0.3, 1, rng)
    slope = optimize.approx_fprime(
        np.log(theta), lambda x: listing["log_likelihood"](np.exp(x), s, c)[0]
    )
    assert_allclose(listing["log_likelihood"](theta, s, c)[1], slope, atol=1e-4)
