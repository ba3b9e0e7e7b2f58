"""Install the package as its users do. This needs the network: run `make test-packaging`."""

import json
import os
import re
import shutil
import subprocess
import sys
import venv

import pytest

from tools.notebooks import ROOT

UV = [sys.executable, "-m", "uv", "--no-python-downloads"]
PINS = (ROOT / "requirements.txt").read_text(encoding="utf-8").replace("-e .\n", "")
PYTHONS = ["3.11", "3.12", "3.13", "3.14"]
PLATFORMS = ["x86_64-manylinux_2_28", "aarch64-apple-darwin", "x86_64-pc-windows-msvc"]

USE = """
import importlib.metadata, json
import masked_lib as ml
from masked_lib import plots, widgets

plots.use_style()
ml.datasets.well_designed_system()
ml.datasets.guo().to_frame().to_csv("guo.csv", index=False)
print(json.dumps({
    "file": ml.__file__,
    "log_likelihood": ml.fit(ml.datasets.guo()).log_likelihood,
    "rates": list(ml.picard(ml.datasets.usher(), tol=1e-9).rates),
    "installed": [d.name.lower() for d in importlib.metadata.distributions()],
}))
"""


def run(*command, cwd):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    environment["MPLBACKEND"] = "agg"
    result = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result.stdout


def pinned(requirements):
    return set(re.findall(r"^\S+==\S+", requirements, re.MULTILINE))


@pytest.mark.parametrize("platform", PLATFORMS)
@pytest.mark.parametrize("python", PYTHONS)
def test_the_pins_resolve_to_wheels_and_leave_nothing_out(python, platform, tmp_path):
    (tmp_path / "pins.txt").write_text(PINS, encoding="utf-8")
    target = ["--python-version", python, "--python-platform", platform, "--only-binary", ":all:"]
    needed = pinned(run(*UV, "pip", "compile", "pins.txt", *target, cwd=tmp_path))
    assert "jupyter-book==1." in " ".join(needed)
    assert needed <= pinned(PINS)


def test_the_pins_are_what_pyproject_asks_for(tmp_path):
    (tmp_path / "pins.txt").write_text(PINS, encoding="utf-8")
    sources = [ROOT / "pyproject.toml", "--extra", "dev", "--constraints", "pins.txt"]
    target = ["--universal", "--python-version", PYTHONS[0]]
    needed = pinned(run(*UV, "pip", "compile", *sources, *target, cwd=tmp_path))
    assert needed == pinned(PINS), "Run make requirements."


def test_the_lower_bounds_are_true(tmp_path):
    """Run the doctests, and the tests that lean most on a library, on its oldest release."""
    if sys.version_info >= (3, 13):
        pytest.skip("The oldest releases have no wheels for this Python.")
    python = tmp_path / "bin/python"
    run(*UV, "venv", "--python", sys.executable, tmp_path, cwd=ROOT)
    install = [*UV, "pip", "install", "--python", python]
    oldest = ["--resolution", "lowest-direct", "-r", "pyproject.toml", "--extra", "widgets"]
    run(*install, *oldest, cwd=ROOT)
    run(*install, "pytest", "openpyxl", cwd=ROOT)
    plainly = ["--noconftest", "-p", "no:cacheprovider", "-o", "addopts=", "-o", "filterwarnings="]
    tests = ["masked_lib", "tests/reading/test_workbooks.py", "tests/test_upload.py"]
    run(python, "-m", "pytest", "-q", *plainly, "--doctest-modules", *tests, cwd=ROOT)


@pytest.fixture(scope="module")
def environment(tmp_path_factory):
    """A new virtual environment. The installs share it, to fetch the dependencies once."""
    folder = tmp_path_factory.mktemp("environment")
    venv.create(folder, with_pip=True, symlinks=True)
    return folder


@pytest.mark.parametrize("source", ["wheel", "git"])
def test_install_works_outside_the_checkout(source, environment, tmp_path):
    if source == "wheel":
        run(sys.executable, "-m", "build", "--outdir", tmp_path, ROOT, cwd=tmp_path)
        (target,) = tmp_path.glob("*.whl")
    else:
        target = f"git+{ROOT.as_uri()}"
    python, pip, command = (environment / "bin" / name for name in ("python", "pip", "masked-lib"))
    run(pip, "uninstall", "--yes", "masked-lib", cwd=tmp_path)
    (tmp_path / "pins.txt").write_text(PINS, encoding="utf-8")
    run(pip, "install", "--no-compile", "-c", "pins.txt", target, cwd=tmp_path)

    assert list(environment.glob("lib/*/site-packages/masked_lib/widgets/upload.js"))
    result = json.loads(run(python, "-c", USE, cwd=tmp_path))
    assert result["file"].startswith(str(environment))
    assert result["log_likelihood"] == pytest.approx(-228.685114, abs=1e-6)
    assert result["rates"] == pytest.approx([0.857955, 0.988028, 1.112597], abs=1e-6)
    heavy = ("jupyter", "sphinx", "ipy", "nb", "dask", "distributed")
    assert [name for name in result["installed"] if name.startswith(heavy)] == []
    assert "1.25" in run(command, "fit", "guo.csv", cwd=tmp_path)  # the first shape is 1.2576


# This comes last, since it fills the environment with what the tests above must not find.
def test_the_book_builds_without_make(environment, tmp_path):
    """Follow Jupyter Book's convention, on two pages: `make book` has built the rest."""
    copy, scripts = tmp_path / "a folder", environment / "bin"
    shutil.copytree(ROOT, copy, ignore=shutil.ignore_patterns(".*", "_build", "__pycache__"))
    (copy / "_toc.yml").write_text(
        "format: jb-book\nroot: book/welcome\nchapters:\n- file: book/reference\n"
    )
    run(scripts / "pip", "uninstall", "--yes", "masked-lib", cwd=copy)
    run(scripts / "pip", "install", "--no-compile", "-r", "requirements.txt", cwd=copy)
    run(scripts / "pip", "check", cwd=copy)
    run(scripts / "jupyter-book", "build", ".", cwd=copy)

    pages = copy / "_build/html/book"
    assert 'class="explore"' in (pages / "welcome.html").read_text(encoding="utf-8")
    assert 'id="masked_lib.fit"' in (pages / "reference.html").read_text(encoding="utf-8")
