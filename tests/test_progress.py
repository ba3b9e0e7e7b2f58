"""Progress bars appear where someone watches, and nowhere else."""

import io
import sys

import pytest

from masked_lib import _progress, studies


class Terminal(io.StringIO):
    def isatty(self):
        return True


class Notebook(io.StringIO):
    __module__ = "ipykernel.iostream"


@pytest.mark.parametrize("stream", [Terminal, Notebook, io.StringIO])
def test_a_slow_study_draws_a_bar_except_in_a_log(stream, monkeypatch):
    monkeypatch.setattr(_progress, "_PATIENCE", -1)
    monkeypatch.setattr(_progress.tqdm, "__init__", enabled(_progress.tqdm.__init__))
    monkeypatch.setattr(sys, "stderr", stream())
    studies.get("masking").replace(only=[0.1], replicates=2, methods=["wald"]).run(workers=1)
    written = sys.stderr.getvalue()
    assert written == "" if stream is io.StringIO else "masking:" in written


def enabled(create):
    """The tests run with TQDM_DISABLE set, for the sake of the notebooks."""
    return lambda bar, **options: create(bar, **options, disable=False)


def test_a_program_without_stderr_is_left_alone(monkeypatch):
    monkeypatch.setattr(sys, "stderr", None)
    assert not _progress._is_watched()
