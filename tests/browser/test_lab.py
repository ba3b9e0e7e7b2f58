"""Notebooks, copied out on their own, in a JupyterLab with the server's default settings."""

import json
import os
import re
import secrets
import shutil
import signal
import subprocess
import sys
import time
from contextlib import contextmanager

import nbformat
import pytest
from playwright.sync_api import expect

from tools import notebooks

CHAPTER = notebooks.chapters("01")[0]
RUNNING = 180_000  # milliseconds allowed for a notebook's cells
ERRORS = "[data-mime-type='application/vnd.jupyter.stderr'], .jupyter-widgets-error-widget"
# Colab has ipywidgets 7.7. These are fetched with pip, and put ahead of the installed ones.
IPYWIDGETS_7 = ["ipywidgets==7.7.1", "jupyterlab-widgets==1.1.11", "ipython-genutils==0.2.0"]
BUTTONS = """
import matplotlib.pyplot as plt
from masked_lib.widgets import Samples, explore

def draw(part="seal", age=1, seed=0):
    plt.figure(figsize=(1, 1))

explore(draw, part=["seal", "fan"], age=[1, 2, 5, 10], seed=Samples(2))
"""


@contextmanager
def jupyter_lab(tmp_path, environment):
    """Start the server with settings of its own, and give its address and token."""
    folder, runtime, config = tmp_path / "book", tmp_path / "runtime", tmp_path / "config"
    settings = config / "lab/user-settings/@jupyterlab"
    for plugin, values in {
        "notebook-extension/tracker": {"windowingMode": "none"},  # keep every cell in the page
        "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
    }.items():
        path = settings / f"{plugin}.jupyterlab-settings"
        path.parent.mkdir(parents=True)
        path.write_text(json.dumps(values))
    token = secrets.token_hex(16)
    environment = (
        os.environ
        | environment
        | {
            "JUPYTER_CONFIG_DIR": str(config),
            "JUPYTER_DATA_DIR": str(tmp_path / "data"),
            "JUPYTER_RUNTIME_DIR": str(runtime),
            "JUPYTER_TOKEN": token,
        }
    )
    flags = "--no-browser --allow-root --ip=127.0.0.1 --LabApp.extension_manager=readonly"
    log = tmp_path / "lab.log"
    with log.open("w") as output:
        server = subprocess.Popen(
            ["make", "lab", f"LAB_DIR={folder}", f"LAB_FLAGS={flags}"],
            cwd=notebooks.ROOT,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=output,
            start_new_session=True,
        )
    try:
        deadline = time.monotonic() + 120
        while "is running at" not in log.read_text():
            assert server.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.2)
        (record,) = runtime.glob("jpserver-*.json")
        yield json.loads(record.read_text())["url"], token
    finally:
        if server.poll() is None:
            os.killpg(server.pid, signal.SIGTERM)
        server.wait(timeout=60)


@pytest.fixture(scope="module", params=["installed", "7"], ids="ipywidgets-{}".format)
def run_in_lab(request, chromium, tmp_path_factory):
    """Give a function that opens a list of cells, or a chapter, and runs it all."""
    root, environment = tmp_path_factory.mktemp("lab"), {}
    shutil.copytree(notebooks.BOOK / "data", root / "book/data")
    if request.param == "7":
        old = root / "old"
        pip = [sys.executable, "-m", "pip", "install", "-q", "--no-deps", "--no-compile"]
        subprocess.run([*pip, "--target", old, *IPYWIDGETS_7], check=True, capture_output=True)
        environment = {"PYTHONPATH": str(old), "JUPYTER_PATH": str(old / "share/jupyter")}

    def run(source):
        name = f"{secrets.token_hex(4)}.ipynb"
        if isinstance(source, list):
            cells = [nbformat.v4.new_code_cell(cell) for cell in source]
            metadata = nbformat.read(CHAPTER, 4).metadata
            notebook = nbformat.v4.new_notebook(cells=cells, metadata=metadata)
            nbformat.write(notebook, root / "book" / name)
        else:
            shutil.copy(source, root / "book" / name)
        for page in context.pages:
            page.close()
        page = context.new_page()
        page.goto(f"{address}lab/workspaces/{name[:8]}/tree/{name}?token={token}")
        page.get_by_text(" | Idle").wait_for()
        choose_in_run_menu(page, "Run All Cells")
        return page

    with (
        jupyter_lab(root, environment) as (address, token),
        chromium.new_context(viewport={"width": 1300, "height": 1000}) as context,
    ):
        context.set_default_timeout(120_000)
        yield run


def choose_in_run_menu(page, command):
    page.get_by_role("menuitem", name="Run", exact=True).click()
    page.locator(".lm-Menu").get_by_text(command, exact=True).click()


def wait_for_the_cells(page):
    expect(page.locator(".jp-InputPrompt", has_text="*")).to_have_count(0, timeout=RUNNING)
    page.get_by_text(" | Idle").wait_for()


@pytest.mark.parametrize("run_in_lab", ["installed"], indirect=True)
def test_chapter_runs_with_theorems_and_a_live_slider(run_in_lab):
    source = CHAPTER.read_text(encoding="utf-8")
    page = run_in_lab(CHAPTER)
    notebook = page.locator(".jp-Notebook")

    prose = notebook.locator(".jp-MarkdownCell .myst")
    for heading in ("Theorem 1", "Proof", "Exercise 1", "Solution to"):
        expect(prose.get_by_text(heading).first).to_be_visible()
    expect(prose.locator(".katex").first).to_be_visible()
    expect(prose.locator("details:not([open])")).to_have_count(source.count(":class: dropdown"))
    expect(prose.filter(has_text=":::")).to_have_count(0)

    widgets = notebook.locator(".widget-vbox:has(img)")
    expect(widgets).to_have_count(source.count('"Interactive figure: '), timeout=RUNNING)
    expect(notebook.locator(".jp-RenderedImage img").first).to_be_visible()
    wait_for_the_cells(page)
    assert notebook.locator(ERRORS).all_text_contents() == []

    widget = widgets.filter(has=page.get_by_role("slider")).first
    image, handle = widget.locator("img"), widget.get_by_role("slider").first
    before = {name: image.get_attribute(name) for name in ("src", "alt")}
    at_start = float(handle.get_attribute("aria-valuenow")) == 0
    handle.press("ArrowRight" if at_start else "ArrowLeft")
    for name, value in before.items():
        expect(image).not_to_have_attribute(name, value)
    assert image.evaluate("image => image.decode().then(() => image.naturalWidth)") > 0


def test_buttons_and_sliders_answer_the_keyboard(run_in_lab, request):
    page = run_in_lab([BUTTONS, "import ipywidgets\nprint('version', ipywidgets.__version__)"])
    old = request.node.callspec.params["run_in_lab"] == "7"
    expect(page.get_by_text(re.compile(r"version \d"))).to_contain_text("7.7" if old else "8.")
    image = page.locator(".widget-vbox img")
    page.get_by_role("button", name="fan").press("Enter")
    expect(image).to_have_attribute("alt", re.compile("part = fan, age = 1"))
    page.locator(".noUi-handle, .ui-slider-handle").press("ArrowRight")
    expect(image).to_have_attribute("alt", re.compile("part = fan, age = 2"))
    for number in (2, 3, 4):
        page.get_by_role("button", name="Draw another sample").press("Enter")
        expect(image).to_have_attribute("alt", re.compile(f"age = 2, sample {number}"))

    handle = page.locator(".noUi-handle, .ui-slider-handle").bounding_box()
    mark = page.locator(".explore-stops > span", has_text="2").bounding_box()
    assert mark["x"] == pytest.approx(handle["x"] + handle["width"] / 2, abs=4)


def test_chapter_15_reads_a_small_upload_and_a_large_one(run_in_lab, tmp_path):
    cells = notebooks.read(notebooks.chapters("15")[0]).cells
    code = [cell.source for cell in cells if cell.cell_type == "code"]
    (last,) = (number for number, source in enumerate(code) if "upload.file_or(" in source)
    page = run_in_lab(code[: last + 1])
    reading = page.locator(".jp-CodeCell").nth(last)
    output = reading.locator(".jp-OutputArea")
    expect(output).to_contain_text("No file has been uploaded", timeout=RUNNING)
    expect(output).to_contain_text("600 units")

    # Long notes make the second file pass the server's limit of 10 MiB, yet quick to read.
    for name, units, note in [("small.csv", 12, "a"), ("large.csv", 1200, "a" * 10_000)]:
        rows = [f"{1 + i},{('seal', 'fan')[i % 2]},{note}" for i in range(units)]
        path = tmp_path / name
        path.write_text("\n".join(["hours,cause,notes", *rows]))
        with page.expect_file_chooser() as chooser:
            page.get_by_role("button", name="Upload a file").click()
        chooser.value.set_files(path)
        expect(page.get_by_text(f"Received {name}, {path.stat().st_size:,} bytes")).to_be_visible()
        reading.locator(".jp-InputPrompt").click()
        choose_in_run_menu(page, "Run Selected Cell")
        expect(output).to_contain_text(f"the uploaded file, {name}")
        expect(output).to_contain_text(f"{units:,} units")
    assert path.stat().st_size > 10 * 2**20
    assert page.locator(ERRORS).all_text_contents() == []


@pytest.mark.parametrize("run_in_lab", ["installed"], indirect=True)
def test_dollar_signs_in_headings_are_not_mathematics(run_in_lab):
    source = """
import pandas as pd, masked_lib as ml
from IPython.display import HTML
ml.read(pd.DataFrame({"Age ($)": [1, 2], "Part ($)": ["a", "b"]}), time="Age ($)",
        candidates="Part ($)")
"""
    page = run_in_lab([source, "HTML('<p>$x$</p>')"])
    data, control = (page.locator(".jp-OutputArea").nth(cell) for cell in range(2))
    expect(control.locator("mjx-container")).to_be_visible(timeout=RUNNING)
    expect(data).to_contain_text(re.compile(r'"Age \(\$\)".*"Part \(\$\)"'))
    expect(data.locator("mjx-container")).to_have_count(0)
