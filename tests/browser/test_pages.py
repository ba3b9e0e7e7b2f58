"""Every page of the built site, as a reader meets it."""

import re

import nbformat
import pytest
from playwright.sync_api import expect

from tools import browser, notebooks

each_page = pytest.mark.parametrize("name", notebooks.pages())
each_notebook = pytest.mark.parametrize("path", notebooks.chapters(), ids=lambda path: path.stem)

PROSE = """() => {
  const article = document.querySelector("article").cloneNode(true);
  article.querySelectorAll("pre, code, script, style, .math, .output").forEach(e => e.remove());
  return article.textContent;
}"""

# Elements that pass the window's right edge, unless they scroll inside something that does not.
TOO_WIDE = """() => {
  const article = document.querySelector("article"), edge = document.documentElement.clientWidth;
  const scrolls = e => e !== article
    && (/auto|scroll/.test(getComputedStyle(e).overflowX) || scrolls(e.parentElement));
  return [...article.querySelectorAll("*")]
    .filter(e => e.getBoundingClientRect().right > edge + 1 && !scrolls(e.parentElement))
    .filter(e => e.checkVisibility({visibilityProperty: true}))
    .map(e => e.outerHTML.slice(0, 120));
}"""

# Text whose contrast with what lies behind it is below WCAG's 4.5 to 1.
FAINT_TEXT = """() => {
  const canvas = new OffscreenCanvas(1, 1).getContext("2d", {willReadFrequently: true});
  const known = new Map();
  function luminance(layers) {
    const key = layers.join();
    if (!known.has(key)) {
      for (const layer of ["white", ...layers]) {
        canvas.fillStyle = layer;
        canvas.fillRect(0, 0, 1, 1);
      }
      const [r, g, b] = [...canvas.getImageData(0, 0, 1, 1).data].map(v => v / 255)
        .map(v => v <= 0.04045 ? v / 12.92 : ((v + 0.055) / 1.055) ** 2.4);
      known.set(key, 0.2126 * r + 0.7152 * g + 0.0722 * b + 0.05);
    }
    return known.get(key);
  }
  const behind = e => e ? [...behind(e.parentElement), getComputedStyle(e).backgroundColor] : [];
  return [...document.querySelectorAll("article :not(mjx-container *, .headerlink)")]
    .filter(e => [...e.childNodes].some(n => n.nodeType === Node.TEXT_NODE && n.data.trim()))
    .filter(e => e.checkVisibility({visibilityProperty: true, opacityProperty: true}))
    .filter(e => {
      const ground = behind(e);
      const ratio = luminance([...ground, getComputedStyle(e).color]) / luminance(ground);
      return Math.max(ratio, 1 / ratio) < 4.5;
    })
    .map(e => e.outerHTML.slice(0, 120));
}"""


def unfold(page):
    browser.unfold_solutions(page)
    page.evaluate("document.querySelectorAll('article details').forEach(d => d.open = true)")


def widget_count(path):
    return path.read_text(encoding="utf-8").count('"Interactive figure: ')


@each_page
def test_page_renders(open_page, built, name):
    assert (built / f"book/{name}.html").stat().st_size <= 3_000_000
    page = open_page(name)
    expect(page.locator("article h1")).to_have_count(1)

    assert page.locator(browser.MATH_ERRORS).all_text_contents() == []
    raw_markup = r".{0,30}(?:\$\$|\$\S*[\\_^]|\\[a-z]{3,}|:::|\{[a-z:]+\}`).{0,30}"
    assert re.findall(raw_markup, page.evaluate(PROSE)) == []

    images = page.locator("article img").evaluate_all(
        "images => images.map(i => [i.alt, i.naturalWidth, !!i.closest('figure:has(figcaption)')])"
    )
    for alt, width, captioned in images:
        assert width > 0 and captioned and " " in alt, alt

    unfold(page)
    assert page.evaluate(TOO_WIDE) == []
    assert page.evaluate(FAINT_TEXT) == []


@each_page
def test_page_reads_on_a_phone_in_the_dark(open_page, name):
    page = open_page(name, viewport=browser.PHONE, color_scheme="dark")
    expect(page.locator("html")).to_have_attribute("data-theme", "dark")
    unfold(page)
    assert page.evaluate("document.documentElement.scrollWidth") <= browser.PHONE["width"]
    assert page.evaluate(TOO_WIDE) == []
    assert page.evaluate(FAINT_TEXT) == []


@each_notebook
def test_sliders_solutions_and_download_work(open_page, path):
    page = open_page(path.stem, reduced_motion="reduce")
    check_solutions(page, path)
    widgets = page.locator(".explore").all()
    assert len(widgets) == widget_count(path)
    for widget in widgets:
        for slider in widget.get_by_role("slider").all():
            check_slider(page, slider, widget.locator("img"))

    page.get_by_role("button", name="Download this page").click()
    with page.expect_download() as download:
        page.locator(".btn-download-source-button").click()
    assert download.value.suggested_filename == path.name
    assert nbformat.read(download.value.path(), 4) == nbformat.read(path, 4)


def check_solutions(page, path):
    solutions = page.locator(".solution").all()
    assert len(solutions) == path.read_text(encoding="utf-8").count("{solution}")
    assert page.locator(".tag_solution:not(.solution *)").count() == 0
    for number, solution in enumerate(solutions):
        body = solution.locator("> :last-child")
        expect(body).to_be_hidden()
        if number % 2:
            solution.locator("button.toggle-button").press("Enter")
        else:
            solution.locator("> .admonition-title").click()
        expect(body).to_be_visible()


def check_slider(page, slider, image):
    def state():
        assert image.evaluate("image => image.decode().then(() => image.naturalWidth)") > 0
        label = slider.get_attribute("aria-valuetext")
        assert slider.evaluate("input => input.nextElementSibling.textContent") == label
        assert f"{slider.get_attribute('aria-label')} = {label}" in image.get_attribute("alt")
        return image.get_attribute("src")

    start, last = slider.input_value(), int(slider.get_attribute("max"))
    frames = []
    for key in ["Home"] + ["ArrowRight"] * last:
        slider.press(key)
        frames.append(state())
    assert len(set(frames)) > 1, f"{slider.get_attribute('aria-label')} changes nothing"

    box = slider.bounding_box()
    slider.click(position={"x": 2, "y": box["height"] / 2})
    assert state() == frames[0]
    box = slider.bounding_box()
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"], box["y"] + box["height"] / 2)
    page.mouse.up()
    assert state() == frames[-1]
    slider.fill(start)


@each_notebook
def test_page_without_javascript(open_page, path):
    page = open_page(path.stem, java_script_enabled=False)
    widgets = page.locator(".explore").all()
    assert len(widgets) == widget_count(path)
    for widget in widgets:
        image = widget.locator("img")
        expect(image).to_be_visible()
        assert image.evaluate("image => image.naturalWidth") > 0
        expect(widget.locator("noscript p")).to_be_visible()
        for slider in widget.get_by_role("slider").all():
            expect(slider).to_be_disabled()
            assert f"= {slider.get_attribute('aria-valuetext')}" in image.get_attribute("alt")
    for body in page.locator(".solution > :last-child").all():
        expect(body).to_be_visible()  # nothing could unfold it
