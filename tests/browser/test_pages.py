"""Every page of the built site, as a reader meets it."""

import io
import re

import nbformat
import numpy as np
import pytest
from PIL import Image, ImageColor
from playwright.sync_api import expect

from masked_lib import plots
from tools import browser, notebooks

each_page = pytest.mark.parametrize("name", notebooks.pages())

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
    browser.unfold(page)
    page.evaluate("document.querySelectorAll('article details').forEach(d => d.open = true)")


def widget_count(path):
    return path.read_text(encoding="utf-8").count('"Interactive figure: ')


@each_page
def test_page_renders_and_its_controls_work(open_page, built, name):
    assert (built / f"book/{name}.html").stat().st_size <= 3_000_000
    page = open_page(name, reduced_motion="reduce")
    expect(page.locator("article h1")).to_have_count(1)

    assert page.locator(browser.MATH_ERRORS).all_text_contents() == []
    raw_markup = r".{0,30}(?:\$\$|\$\S*[\\_^]|\\[a-z]{3,}|:::|\{[a-z:]+\}`).{0,30}"
    assert re.findall(raw_markup, page.evaluate(PROSE)) == []

    images = page.locator("article img").evaluate_all(
        "images => images.map(i => [i.alt, i.naturalWidth, !!i.closest('figure:has(figcaption)')])"
    )
    for alt, width, captioned in images:
        assert width > 0 and captioned and " " in alt, alt

    if (path := notebooks.BOOK / f"{name}.ipynb").exists():
        check_folds(page, path)
        check_download(page, path)
        unfold(page)
        check_widgets(page, path)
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
    for width in (browser.PHONE["width"], 390):
        page.set_viewport_size({"width": width, "height": 844})
        assert browser.table_faults(page) == []
    cut_off = "outputs => outputs.filter(o => o.scrollWidth > o.clientWidth).map(o => o.innerText)"
    assert page.locator(".cell_output pre").evaluate_all(cut_off) == []


def test_the_dark_theme_swaps_white_and_black_but_keeps_the_hues(open_page):
    page = open_page("welcome", color_scheme="dark")
    colours = ["white", plots.color("system"), *map(plots.color, range(9))]
    stripes = "".join(
        f"<rect x='{i}' width='1' height='1' fill='{c}'/>" for i, c in enumerate(colours)
    )
    svg = f"<svg xmlns='http://www.w3.org/2000/svg' viewBox='0 0 {len(colours)} 1'>{stripes}</svg>"
    image = page.locator(".explore img").first
    image.evaluate("(i, svg) => { i.src = 'data:image/svg+xml,' + encodeURIComponent(svg) }", svg)
    shot = Image.open(io.BytesIO(image.screenshot())).convert("RGB")
    shot = shot.resize((len(colours), 1), Image.Resampling.NEAREST)

    ground, ink, *others = np.array(shot)[0].astype(int)
    behind = page.evaluate("getComputedStyle(document.body).backgroundColor")
    assert ground == pytest.approx(ImageColor.getrgb(behind), abs=3)
    assert ink.min() > 200
    for before, after in zip(colours[2:], others, strict=True):
        # Adding the same amount to each channel changes the lightness alone.
        assert np.ptp(after - ImageColor.getrgb(before)) <= 3 and after.max() > 150, before


def check_widgets(page, path):
    widgets = page.locator(".explore").all()
    assert len(widgets) == widget_count(path)
    for widget in widgets:
        for slider in widget.get_by_role("slider").all():
            check_slider(page, slider, widget.locator("img"))
        for group in widget.get_by_role("radiogroup").all():
            check_buttons(group, widget.locator("img"))
        for button in widget.get_by_role("button", name="Draw another sample").all():
            check_samples(button, widget.locator("img"))


def check_download(page, path):
    page.get_by_role("button", name="Download this page").click()
    with page.expect_download() as download:
        page.locator(".btn-download-source-button").click()
    assert download.value.suggested_filename == path.name
    assert nbformat.read(download.value.path(), 4) == nbformat.read(path, 4)


def check_folds(page, path):
    source = path.read_text(encoding="utf-8")
    assert page.locator(".solution").count() == source.count("{solution}")
    folds = page.locator(".admonition.dropdown").all()
    assert len(folds) == len(re.findall(r":class: [\w ]*dropdown", source))
    assert page.locator(".tag_solution:not(.solution *)").count() == 0
    for number, fold in enumerate(folds):
        body = fold.locator("> :last-child")
        expect(body).to_be_hidden()
        if number % 2:
            fold.locator("> .admonition-title button.toggle-button").press("Enter")
        else:
            fold.locator("> .admonition-title").click()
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

    marks = slider.locator("~ .explore-stops > span").all()
    assert len(marks) == len(frames)
    slider.scroll_into_view_if_needed()
    mark = marks[1].bounding_box()
    page.mouse.click(mark["x"], mark["y"] + 10)
    assert state() == frames[1]

    box = slider.bounding_box()
    slider.click(position={"x": 2, "y": box["height"] / 2})
    assert state() == frames[0]
    box = slider.bounding_box()
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"], box["y"] + box["height"] / 2)
    page.mouse.up()
    assert state() == frames[-1]
    slider.fill(start)


def check_buttons(group, image):
    title, buttons = group.get_attribute("aria-label"), group.get_by_role("radio").all()
    start = buttons[int(group.locator(":checked").input_value())]
    buttons[0].click()
    frames = set()
    for button in buttons:
        expect(button).to_be_checked()
        label = button.evaluate("input => input.labels[0].textContent")
        assert f"{title} = {label}" in image.get_attribute("alt")
        frames.add(image.get_attribute("src"))
        button.press("ArrowRight")
    assert len(frames) > 1, f"{title} changes nothing"
    start.click()


def check_samples(button, image):
    count, frames = int(button.get_attribute("data-samples")), []
    for number in range(1, count + 1):
        expect(button.locator("+ output")).to_have_text(f"{number} of {count}")
        assert f"sample {number}" in image.get_attribute("alt")
        frames.append(image.get_attribute("src"))
        button.press("Enter" if number % 2 else "Space")
    assert len(set(frames)) == count, "two samples look the same"
    assert image.get_attribute("src") == frames[0]


def with_buttons(path):
    return re.search(r"Sliders: [^\n]*\((?!another sample)[a-z]", path.read_text(encoding="utf-8"))


# One function writes every widget, so a page with sliders and a page with buttons are enough.
@pytest.mark.parametrize(
    "path",
    [notebooks.BOOK / "welcome.ipynb", next(filter(with_buttons, notebooks.chapters()))],
    ids=lambda path: path.stem,
)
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
        for button in widget.locator("[type=radio], button").all():
            expect(button).to_be_disabled()
        for label in widget.locator("label:has(:checked)").all_text_contents():
            assert f"= {label}" in image.get_attribute("alt")
    for body in page.locator(".admonition.dropdown > :last-child").all():
        expect(body).to_be_visible()  # nothing could unfold it
