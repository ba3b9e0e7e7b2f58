"""A table that is narrowed for a phone says the same. test_pages.py checks every page's tables."""

import numpy as np
import pandas as pd
import pytest
from bs4 import BeautifulSoup
from playwright.sync_api import expect

from tools import browser, notebooks

PHONE = {"width": 390, "height": 844}


@pytest.fixture
def show(chromium):
    """Put some HTML on a page that has the book's style and script, and nothing else."""
    static = notebooks.BOOK / "_static"
    style, script = ((static / name).read_text("utf-8") for name in ("book.css", "tables.js"))
    with chromium.new_context(viewport=PHONE) as context:

        def show(html):
            page = context.new_page()
            page.set_content(
                f"<!doctype html><style>{style}</style><script>{script}</script>"
                f"<article class='bd-article'><div class='cell_output'>{html}</div></article>"
            )
            assert browser.table_faults(page) == []
            return page

        yield show


def cells(html):
    return [
        [(c.text, c.get("rowspan", "1"), c.get("colspan", "1")) for c in row(["th", "td"])]
        for row in BeautifulSoup(html, "html.parser")("tr")
    ]


def test_split_numbers_keep_their_row_and_column_headings(show):
    rows = pd.MultiIndex.from_product([["seal", "fan"], ["shape", "scale"]])
    kinds = ["Wald", "profile", "BCa"]
    columns = pd.MultiIndex.from_product([kinds, ["low", "mid", "high"]])
    table = pd.DataFrame(np.arange(36).reshape(4, 9) + 100_000, rows, columns)
    page = show(table.to_html())
    parts = page.locator(".split table").evaluate_all("parts => parts.map(p => p.outerHTML)")
    assert list(map(cells, parts)) == [cells(table[[kind]].to_html()) for kind in kinds]

    page.set_viewport_size(browser.DESKTOP)
    expect(page.locator("table")).to_have_count(1)
    expect(page.locator("table")).to_be_visible()


def test_stacked_words_keep_their_column_headings(show):
    words = "Incomprehensibilities notwithstanding, it holds."
    table = pd.DataFrame({"claim": words, "evidence": words, "more": words, "verdict": "no"}, ["A"])
    lines = show(table.to_html()).locator(".stacked > div > div").all_inner_texts()
    assert lines == ["A", f"claim: {words}", f"evidence: {words}", f"more: {words}", "verdict: no"]
