"""Check an executed notebook against docs/writing-a-chapter.md."""

import ast
import re
import symtable
from collections.abc import Iterator

from IPython.core.inputtransformer2 import TransformerManager
from nbformat import NotebookNode

from tools.notebooks import tags

_TAGS = {"hide-input", "hide-cell", "solution", "raises-exception", "caption"}
_FOLDING_TAGS = {"hide-input", "hide-cell", "solution"}
_MIN_STOPS = 4  # fewer cannot show a trend
# A phone shows a figure 390 pixels wide. At this width the style's 12-point legend is 10 pixels.
_MAX_INCHES = 6.4


def problems(notebook: NotebookNode, name: str) -> list[str]:
    """Describe each way in which the notebook called `name` departs from the conventions."""
    return [
        *site_problems(notebook, name),
        *_short_sliders(notebook),
        *_small_legends(notebook),
        *_folded_names(notebook),
    ]


def site_problems(notebook: NotebookNode, name: str) -> list[str]:
    """Describe the departures that would spoil the built page or its check by nbval."""
    found = list(_page_problems(notebook, name))
    after_solution = False
    for cell in notebook.cells:
        faults = list(_code_problems(cell) if cell.cell_type == "code" else _prose_problems(cell))
        if "solution" not in tags(cell):
            after_solution = bool(re.search(r"\{solution\}(?!.*\{exercise\})", cell.source, re.S))
        elif not after_solution:
            faults.append("is tagged solution but does not follow a {solution} directive")
        found += [f"{_place(cell)} {fault}" for fault in faults]
    return found


def _place(cell: NotebookNode) -> str:
    start = cell.source.removeprefix("# Solution\n")  # which would not tell one from another
    return f'the cell starting "{start.splitlines()[0][:50]}"'


def _short_sliders(notebook: NotebookNode) -> Iterator[str]:
    for cell in notebook.cells:
        for text in _texts(cell, "Interactive figure:"):
            for control in text.rpartition(" Sliders: ")[2].split("; "):
                slider = re.fullmatch(
                    r"([^(]+) \(((?:-?(?:\d[-+\d.e]*|inf)(?:, )?)+)\)\.?", control
                )
                if slider and (stops := len(slider[2].split(", "))) < _MIN_STOPS:
                    yield (
                        f'{_place(cell)} gives the slider "{slider[1]}" only {stops} stops; '
                        f"give it {_MIN_STOPS} or more, or make it a choice between strings"
                    )


def _small_legends(notebook: NotebookNode) -> Iterator[str]:
    """Find the two ways to shrink a legend on a phone: a wide figure, and type of its own size."""
    for cell in notebook.cells:
        if cell.cell_type != "code":
            continue
        widths = [float(inches) for inches in re.findall(r"figsize=\(([\d.]+),", cell.source)]
        for text in _texts(cell, "<Figure size"):
            widths.append(float(re.findall(r"[\d.]+", text)[0]) / 100)
        if max(widths, default=0) > _MAX_INCHES:
            yield (
                f"{_place(cell)} draws a figure {max(widths):g} inches wide; "
                f"over {_MAX_INCHES}, its type is too small on a phone"
            )
        for call in ast.walk(ast.parse(_python(cell))):
            is_legend = isinstance(call, ast.Call) and ast.unparse(call.func).endswith("legend")
            if is_legend and {k.arg for k in call.keywords} & {"fontsize", "title_fontsize"}:
                yield f"{_place(cell)} sets a legend's font size; shorten its labels instead"


def _python(cell: NotebookNode) -> str:
    return TransformerManager().transform_cell(cell.source)


def _folded_names(notebook: NotebookNode) -> Iterator[str]:
    """Find visible code and solutions that use a name which only folded code has defined.

    Imports are exempt. A solution may have several cells, but another solution is a folded cell.
    """
    visible: set[str] = set()
    folded: set[str] = set()
    this_solution: set[str] = set()
    for cell in notebook.cells:
        if "solution" not in tags(cell):
            this_solution = set()
        if cell.cell_type != "code":
            continue
        table = symtable.symtable(_python(cell), "cell", "exec")
        visible |= {s.get_name() for s in table.get_symbols() if s.is_imported()}
        defined = {s.get_name() for s in table.get_symbols() if s.is_assigned()}
        if "solution" in tags(cell):
            this_solution |= defined
            kind = "a solution"
        elif _FOLDING_TAGS & set(tags(cell)):
            folded |= defined
            continue
        else:
            visible |= defined
            kind = "visible"
        if hidden := sorted(_globals_used(table) & folded - visible - this_solution):
            yield f"{_place(cell)} is {kind} but uses {', '.join(hidden)} from a folded cell"
        folded |= this_solution


def _globals_used(table: symtable.SymbolTable) -> set[str]:
    names = {s.get_name() for s in table.get_symbols() if s.is_global() and s.is_referenced()}
    return names.union(*map(_globals_used, table.get_children()))


def _page_problems(notebook: NotebookNode, name: str) -> Iterator[str]:
    slug = re.sub(r"^\d+-", "", name)
    if not re.match(rf"\(ch-{slug}\)=\s+# ", notebook.cells[0].source):
        yield f"the page must start with (ch-{slug})= and then its title"
    prose = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "markdown")
    exercises = re.findall(r"\{exercise\}.*\n:label: (\S+)", prose)
    folded = re.findall(r"\{solution\} (\S+)\n(?::label: .*\n)?:class: dropdown", prose)
    if prose.count("{exercise}") != len(exercises) or exercises != folded:
        yield "each exercise needs a :label: and then a {solution} with :class: dropdown"
    code = "\n".join(cell.source for cell in notebook.cells if cell.cell_type == "code")
    needs = set(re.findall(r"""["' ](results|data)(?:/|["']\) /)""", code))
    needs = {f"{folder}/" for folder in needs} | set(re.findall(r"\b(?:surpyval|relife)\b", code))
    for need in sorted(need for need in needs if need not in notebook.cells[0].source.lower()):
        yield f"the code uses {need}, so the first cell must tell someone who downloads the page"
    if slug != name:
        if len(exercises) < 2:
            yield "a chapter needs at least two exercises"
        if not any(_texts(cell, "Interactive figure:") for cell in notebook.cells):
            yield "a chapter needs at least one widget"


def _texts(cell: NotebookNode, start: str) -> list[str]:
    texts = (output.get("data", {}).get("text/plain", "") for output in cell.get("outputs", []))
    return [text for text in texts if text.startswith(start)]


def _code_problems(cell: NotebookNode) -> Iterator[str]:
    figures, widgets = _texts(cell, "<Figure size"), _texts(cell, "Interactive figure:")
    if figures and not {"caption", "alt"} <= cell.metadata.keys():
        yield "draws a figure, so it needs a caption and an alt"
    if widgets and "caption" not in cell.metadata:
        yield "shows a widget, so it needs a caption"
    if _texts(cell, "Interactive figure: A plot."):
        yield "shows a widget whose function needs a docstring, which is its alternative text"
    if (figures or widgets) and sum("data" in output for output in cell.outputs) > 1:
        yield "must display its one figure and nothing else; end it with plt.show()"
    if not (figures or widgets) and cell.metadata.keys() & {"caption", "alt", "label"}:
        yield "has a caption, alt or label but draws no figure"
    if any(output.get("name") == "stderr" for output in cell.outputs):
        text = next(output.text for output in cell.outputs if output.get("name") == "stderr")
        yield f"writes to stderr: {text.strip()[:300]}"
    if unknown := set(tags(cell)) - _TAGS:
        yield f"has unknown tags {sorted(unknown)}"
    if "NBVAL_" in cell.source:
        yield "opts out of nbval"


def _prose_problems(cell: NotebookNode) -> Iterator[str]:
    if re.search(r"\\(newcommand|def|DeclareMathOperator)\b", cell.source):
        yield "defines a TeX macro"
    if re.search(r"\{(glue|solution-start|exercise-start)", cell.source):
        yield "uses glue or a gated directive, which JupyterLab cannot show"
