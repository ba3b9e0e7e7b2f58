"""The kernel's half of the upload button. tests/browser/test_lab.py tries it in JupyterLab."""

import sys
from types import SimpleNamespace

import ipywidgets
import pytest
from IPython.core.formatters import DisplayFormatter

import masked_lib as ml
from masked_lib.widgets import Upload

VIEW = "application/vnd.jupyter.widget-view+json"
CONTENT = b"hours,cause\n1,seal\n2,fan\n3,seal\n"


class Browser:
    """Stands in for upload.js."""

    def __init__(self):
        self.upload, self.requests = Upload(), []
        model = self.upload._repr_mimebundle_()[VIEW]["model_id"]
        self.button = ipywidgets.widget_serialization["from_json"](f"IPY_MODEL_{model}", None)
        self.button.send = self.requests.append

    def choose(self, name, size, number=1):
        message = {"kind": "chosen", "name": name, "size": size, "number": number}
        self.button._handle_custom_msg(message, [])

    def answer(self, request, content=CONTENT, kind="piece"):
        piece = memoryview(content[request["start"] : request["stop"]])
        self.button._handle_custom_msg(request | {"kind": kind}, [piece])

    def finish(self, content=CONTENT):
        while self.requests:
            self.answer(self.requests.pop(), content)


@pytest.fixture
def browser(monkeypatch):
    monkeypatch.setattr("masked_lib.widgets._upload._PIECE_BYTES", 10)
    return Browser()


def test_the_pieces_make_the_file(browser, capsys):
    assert browser.upload.file_or("example.csv") == "example.csv"
    browser.choose("mine.csv", len(CONTENT))
    browser.finish()
    assert browser.button.status.startswith("Received mine.csv, 32 bytes")
    assert browser.upload.file_or("example.csv").read() == CONTENT
    assert ml.read(browser.upload.file_or("example.csv")).n_units == 3
    first, second, _ = capsys.readouterr().out.splitlines()
    assert "example.csv" in first and "mine.csv" in second


def test_an_unfinished_upload_is_neither_the_example_nor_the_previous_file(browser):
    browser.choose("old.csv", len(CONTENT))
    browser.finish()
    browser.choose("new.csv", len(CONTENT), number=2)
    browser.answer(browser.requests.pop())
    with pytest.raises(ml.DataError, match=r"Only 10 of the 32 bytes of new\.csv"):
        browser.upload.file_or("example.csv")


def test_stale_and_repeated_pieces_are_left_out(browser):
    browser.choose("old.csv", 50)
    stale = browser.requests.pop()
    browser.choose("new.csv", len(CONTENT), number=2)
    browser.answer(stale, b"x" * 50)
    first = browser.requests.pop()
    browser.answer(first)
    browser.answer(first)
    browser.finish()
    assert browser.upload.file_or("example.csv").read() == CONTENT


@pytest.mark.parametrize(
    ("size", "kind", "content", "reason"),
    [
        (10**10, "piece", CONTENT, "the limit is"),
        (32, "unreadable", CONTENT, "could not read it"),
        (32, "piece", b"", "could not read it"),
    ],
)
def test_a_failure_says_why_until_another_file_arrives(browser, size, kind, content, reason):
    browser.choose("mine.csv", size)
    while browser.requests:
        browser.answer(browser.requests.pop(), content, kind)
    assert reason in browser.button.status
    with pytest.raises(ml.DataError, match=rf"mine\.csv was not uploaded .*{reason}"):
        browser.upload.file_or("example.csv")
    browser.choose("mine.csv", len(CONTENT), number=2)
    browser.finish()
    assert browser.upload.file_or("example.csv").read() == CONTENT


def test_an_empty_file_is_not_taken_for_no_file(browser):
    browser.choose("empty.csv", 0)
    with pytest.raises(ml.DataError, match=r"empty\.csv"):
        ml.read(browser.upload.file_or("example.csv"))


@pytest.mark.parametrize("missing", ["kernel", "ipywidgets", "anywidget"])
def test_without_live_widgets_only_the_same_text_is_shown(missing, monkeypatch):
    text = Upload()._repr_mimebundle_()["text/plain"]
    if missing == "kernel":
        monkeypatch.setenv("_MASKED_LIB_STATIC", "1")
    else:
        monkeypatch.setitem(sys.modules, missing, None)
    assert Upload()._repr_mimebundle_() == {"text/plain": text}
    assert Upload().file_or("example.csv") == "example.csv"


def test_colab_is_told_where_to_find_the_button(monkeypatch):
    colab = SimpleNamespace(
        enable_custom_widget_manager=lambda: None,
        _widgets=SimpleNamespace(_installed_url="manager.js"),
    )
    monkeypatch.setitem(sys.modules, "google.colab.output", colab)
    upload = Upload()
    bundle, metadata = DisplayFormatter().format(upload)
    assert metadata[VIEW] == {"colab": {"custom_widget_manager": {"url": "manager.js"}}}
    assert VIEW in bundle and bundle["text/plain"] == repr(upload)
