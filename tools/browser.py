"""Serve a built site on loopback and open it in Chromium."""

import os
import shutil
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

from playwright.sync_api import Browser, Page, ViewportSize, sync_playwright

DESKTOP: ViewportSize = {"width": 1400, "height": 1400}
PHONE: ViewportSize = {"width": 375, "height": 1400}
# MathJax skips unbalanced braces, shows an unknown command in red, and boxes any other fault.
MATH_ERRORS = ".math:not(:has(mjx-container)), mjx-assistive-mml mtext[mathcolor=red], mjx-merror"

# For each table, what passes the edge of its place or of the screen, and the cells that are lost.
_TABLE_FAULTS = """tables => tables.flatMap(table => {
  const shown = table.checkVisibility() ? table : table.nextElementSibling;
  const name = table.rows[0].textContent.replace(/\\s+/g, " ").trim();
  if (!shown?.checkVisibility()) return [`${name}: not shown`];
  const edge = Math.min(innerWidth, table.parentElement.getBoundingClientRect().right) + 1;
  const outside = [...shown.querySelectorAll("th, td, div, code, .math")]
    .filter(e => e.getBoundingClientRect().right > edge || e.scrollWidth > innerWidth);
  const lost = [...table.querySelectorAll("tbody :is(th, td)")]
    .filter(cell => !shown.textContent.includes(cell.textContent));
  return [
    ...outside.slice(0, 1).map(e => `${name}: "${e.textContent}" is off the screen`),
    ...lost.map(cell => `${name}: "${cell.textContent}" is lost`),
  ];
})"""


class _QuietHandler(SimpleHTTPRequestHandler):
    def log_message(self, format: str, *args: object) -> None:
        pass


@contextmanager
def serve(folder: Path) -> Iterator[str]:
    """Serve `folder` on a free port, and give its address."""
    handler = partial(_QuietHandler, directory=str(folder))
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        try:
            yield f"http://127.0.0.1:{server.server_port}"
        finally:
            server.shutdown()


@contextmanager
def chromium() -> Iterator[Browser]:
    """Start the browser named by $CHROMIUM, or else the Chromium or Chrome on the PATH."""
    names = [os.environ.get("CHROMIUM", "chromium"), "chromium-browser", "google-chrome"]
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        raise RuntimeError("Chromium was not found. Install it, or set CHROMIUM to its path.")
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(
            executable_path=path, args=["--disable-gpu", "--disable-quic"]
        )
        try:
            yield browser
        finally:
            browser.close()


def visit(page: Page, url: str) -> None:
    """Open a page and wait until its maths is typeset."""
    page.goto(url, timeout=120_000)
    page.evaluate(
        "async () => { await window.MathJax?.startup?.promise; await document.fonts.ready }"
    )


def unfold(page: Page) -> None:
    """Open every folded solution, proof and note."""
    page.evaluate(
        "document.querySelectorAll('.admonition.toggle-hidden > .admonition-title')"
        ".forEach(title => title.click())"
    )


def table_faults(page: Page) -> list[str]:
    """Describe each table that cannot be read whole. Open the folds first."""
    page.evaluate("async () => { for (const _ of 'abc') await new Promise(requestAnimationFrame) }")
    return page.locator("article table:not(.narrowed *)").evaluate_all(_TABLE_FAULTS)


def screenshots(page: Page, stem: Path) -> list[Path]:
    """Save the whole page in slices as high as the window."""
    assert page.viewport_size is not None
    page.add_style_tag(
        content="* { scroll-behavior: auto !important; transition: none !important }"
    )
    page.add_style_tag(content="#pst-back-to-top { display: none !important }")
    unfold(page)
    step = page.viewport_size["height"] - 80  # the header covers the top of each slice
    paths = []
    for number, top in enumerate(range(0, page.evaluate("document.body.scrollHeight") - 80, step)):
        page.evaluate("top => window.scrollTo(0, top)", top)
        paths.append(stem.with_name(f"{stem.name}-{number + 1:02}.png"))
        page.screenshot(path=paths[-1])
    return paths
