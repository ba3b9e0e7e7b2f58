"""A chapter, copied out on its own, in the JupyterLab that `make lab` starts."""

import json
import os
import secrets
import shutil
import signal
import subprocess
import time

import pytest
from playwright.sync_api import expect

from tools import notebooks

CHAPTER = notebooks.chapters("01")[0]


@pytest.fixture
def lab(tmp_path):
    """Start the server with settings of its own, and give the chapter's address."""
    folder, runtime, config = tmp_path / "book", tmp_path / "runtime", tmp_path / "config"
    folder.mkdir()
    shutil.copy(CHAPTER, folder)
    settings = config / "lab/user-settings/@jupyterlab"
    for plugin, values in {
        "notebook-extension/tracker": {"windowingMode": "none"},  # keep every cell in the page
        "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
    }.items():
        path = settings / f"{plugin}.jupyterlab-settings"
        path.parent.mkdir(parents=True)
        path.write_text(json.dumps(values))
    token = secrets.token_hex(16)
    environment = os.environ | {
        "JUPYTER_CONFIG_DIR": str(config),
        "JUPYTER_DATA_DIR": str(tmp_path / "data"),
        "JUPYTER_RUNTIME_DIR": str(runtime),
        "JUPYTER_TOKEN": token,
    }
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
        yield f"{json.loads(record.read_text())['url']}lab/tree/{CHAPTER.name}?token={token}"
    finally:
        if server.poll() is None:
            os.killpg(server.pid, signal.SIGTERM)
        server.wait(timeout=60)


def test_chapter_runs_with_theorems_and_a_live_slider(chromium, lab):
    source = CHAPTER.read_text(encoding="utf-8")
    with chromium.new_context(viewport={"width": 1300, "height": 1000}) as context:
        context.set_default_timeout(120_000)
        page = context.new_page()
        page.goto(lab)
        notebook = page.locator(".jp-Notebook")
        page.get_by_text(" | Idle").wait_for()

        prose = notebook.locator(".jp-MarkdownCell .myst")
        for heading in ("Theorem 1", "Proof", "Exercise 1", "Solution to"):
            expect(prose.get_by_text(heading).first).to_be_visible()
        expect(prose.locator(".katex").first).to_be_visible()
        expect(prose.locator("details:not([open])")).to_have_count(source.count("{solution}"))
        expect(prose.filter(has_text=":::")).to_have_count(0)

        page.get_by_role("menuitem", name="Run", exact=True).click()
        page.locator(".lm-Menu").get_by_text("Run All Cells", exact=True).click()
        widgets = notebook.locator(".widget-vbox:has(.widget-slider)")
        expect(widgets).to_have_count(source.count('"Interactive figure: '), timeout=180_000)
        figures = notebook.locator(".jp-RenderedImage img")
        expect(figures.first).to_be_visible()
        expect(notebook.locator(".jp-InputPrompt", has_text="*")).to_have_count(0, timeout=180_000)
        page.get_by_text(" | Idle").wait_for()
        errors = "[data-mime-type='application/vnd.jupyter.stderr'], .jupyter-widgets-error-widget"
        assert notebook.locator(errors).all_text_contents() == []

        image, handle = widgets.first.locator("img"), widgets.first.get_by_role("slider").first
        before = {name: image.get_attribute(name) for name in ("src", "alt")}
        at_start = float(handle.get_attribute("aria-valuenow")) == 0
        handle.press("ArrowRight" if at_start else "ArrowLeft")
        for name, value in before.items():
            expect(image).not_to_have_attribute(name, value)
        assert image.evaluate("image => image.decode().then(() => image.naturalWidth)") > 0
