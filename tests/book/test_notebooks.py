"""The stored chapters follow docs/writing-a-chapter.md, and that page's examples work."""

import re
import subprocess
import sys

import nbformat
import pytest
from bs4 import BeautifulSoup

from tools import conventions, notebooks, preview

each_chapter = pytest.mark.parametrize("path", notebooks.chapters(), ids=lambda path: path.stem)


def test_contents_list_every_page_once():
    files = [*notebooks.chapters(), *notebooks.BOOK.glob("*.md")]
    assert sorted(notebooks.pages()) == sorted(path.stem for path in files)


@each_chapter
def test_chapter_follows_the_conventions(path):
    assert conventions.problems(nbformat.read(path, as_version=4), path.stem) == []


@each_chapter
def test_chapter_was_stored_by_make_refresh(path):
    notebook = nbformat.read(path, as_version=4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    # nbval does not compare the output of a cell that has no execution count.
    assert [cell.execution_count for cell in code] == list(range(1, len(code) + 1))
    kinds = {kind for cell in code for output in cell.outputs for kind in output.get("data", {})}
    assert not [kind for kind in kinds if kind.startswith(("image/", "application/"))]
    assert "widgets" not in notebook.metadata

    expected = notebooks.read(path)
    for cell, run in zip((c for c in expected.cells if c.cell_type == "code"), code, strict=True):
        cell.update(outputs=run.outputs, execution_count=run.execution_count)
    assert notebooks.stored(expected) == notebook


@pytest.fixture(scope="module")
def draft(tmp_path_factory):
    guide = (notebooks.ROOT / "docs/writing-a-chapter.md").read_text(encoding="utf-8")
    path = tmp_path_factory.mktemp("draft") / "00-example.md"
    examples = re.findall(r"^`````md\n(.*?)^`````$", guide, re.DOTALL | re.MULTILINE)
    path.write_text("\n".join(examples), encoding="utf-8")
    return path


@pytest.fixture(scope="module")
def example(draft):
    notebook = notebooks.read(draft)
    notebooks.execute(notebook)
    return notebooks.stored(notebook)


def test_the_guide_builds(draft, tmp_path, monkeypatch):
    monkeypatch.setenv("BOOK_REPOSITORY", "https://github.com/OWNER/NAME")
    monkeypatch.setenv("BOOK_REVISION", "autumn/term")
    other = tmp_path / "other.md"
    other.write_text("# Other\n\n[rule](#thm-example-product), [table](#cell-example-table)\n")
    assert preview.build([draft, other], tmp_path)
    page, links = (
        BeautifulSoup((tmp_path / f"_build/html/book/{name}.html").read_bytes(), "html.parser")
        for name in ("00-example", "other")
    )
    assert page.select_one("#fig-example-product img")["alt"].startswith("Three falling curves")
    assert "Figure 1.1" in page.select_one("#fig-example-product figcaption").text
    assert page.select_one(".solution.dropdown .cell_output").text.strip() == "0.462"
    assert page.select_one(".note.dropdown #cell-example-check .cell_output").text.strip() == "1.5"
    assert page.select_one(".proof.dropdown").text.split()[:2] == ["Proof", "At"]
    assert not page.select("#proof")
    assert [i["type"] for i in page.select("figure .explore input")] == ["range", "radio", "radio"]
    assert page.select_one("figure .explore button").text == "Draw another sample"
    assert [link["href"] for link in links.select("article p a")] == [
        "00-example.html#thm-example-product",
        "00-example.html#cell-example-table",
    ]
    assert [link["href"] for link in page.select("a[href*=mybinder]")] == [
        "https://mybinder.org/v2/gh/OWNER/NAME/autumn%2Fterm?urlpath=lab/tree/book/00-example.ipynb"
    ]
    assert not links.select("a[href*=mybinder]")


def test_a_draft_survives_the_round_trip(example, tmp_path):
    def content(path):
        return [(c.cell_type, c.source, c.metadata) for c in notebooks.read(path).cells]

    stored, text = tmp_path / "a.ipynb", tmp_path / "a.md"
    nbformat.write(example, stored)
    text.write_text(notebooks.to_draft(notebooks.read(stored)), encoding="utf-8")
    assert content(text) == content(stored)


@pytest.mark.parametrize(
    ("old", "new", "problem"),
    [
        ('"alt":', '"other":', "needs a caption and an alt"),
        ("(ch-example)=", "", "must start with (ch-example)="),
        (":class: dropdown", "", "{solution} with :class: dropdown"),
        ("Interactive figure:", "Text:", "at least one widget"),
        ('"stdout"', '"stderr"', "writes to stderr"),
        ("# Solution", "# NBVAL_SKIP", "opts out of nbval"),
        ("# Solution", "open('results/masking.csv')", "the code uses results/"),
        ("\\\\prod_", "\\\\newcommand", "TeX macro"),
        ("shape (0.5, 1, 2, 4, 8)", "shape (0.5, 1, 1e+06)", '"shape" only 3 stops'),
        ("np.zeros(1)", "[t for _ in 'a']", "visible but uses t from a folded cell"),
        ("np.log(2)", "t[0]", "a solution but uses t from a folded cell"),
        ("Figure size 640x", "Figure size 680x", "6.8 inches wide"),
        ("plt.subplots()", "plt.subplots(figsize=(7, 3))", "7 inches wide"),
        ("ax.legend()", "ax.legend(fontsize='small')", "sets a legend's font size"),
    ],
)
def test_breaches_of_the_conventions_are_found(example, old, new, problem):
    assert conventions.problems(example, "00-example") == []
    broken = nbformat.v4.reads(nbformat.writes(example).replace(old, new))
    assert problem in "\n".join(conventions.problems(broken, "00-example"))


def test_a_solution_may_use_its_own_names_but_not_those_of_another():
    def solution(*sources):
        cells = [nbformat.v4.new_code_cell(s, metadata={"tags": ["solution"]}) for s in sources]
        return [nbformat.v4.new_markdown_cell(":::{solution} ex-a\n:::"), *cells]

    cells = [nbformat.v4.new_code_cell("shown = 1"), *solution("own = shown", "print(own)")]
    notebook = nbformat.v4.new_notebook(cells=cells + solution("# Solution\nown + shown"))
    assert list(conventions._folded_names(notebook)) == [
        'the cell starting "own + shown" is a solution but uses own from a folded cell'
    ]


def test_nbval_notices_a_changed_number_and_nothing_else(example, tmp_path):
    noisy = nbformat.v4.new_notebook()
    noisy.cells = [
        nbformat.v4.new_code_cell(source)
        for source in (
            "import time, pandas, tqdm.auto\nobject()",
            "pandas.DataFrame({'a': [1]}).style",
            "for i in tqdm.auto.trange(3): print(i, flush=True); time.sleep(0.01)",
        )
    ]
    notebooks.execute(noisy)
    noisy.cells[:0] = [cell for cell in example.cells if cell.cell_type == "code"]
    text = nbformat.writes(notebooks.stored(noisy)).replace('"0.462\\n"', '"0.463\\n"')
    (tmp_path / "changed.ipynb").write_text(text, encoding="utf-8")
    options = ["--nbval", "--nbval-sanitize-with", notebooks.ROOT / "tests/nbval.cfg"]
    command = [sys.executable, "-m", "pytest", *options, "changed.ipynb"]
    report = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout
    assert "0.463" in report and "1 failed, 10 passed" in report, report
