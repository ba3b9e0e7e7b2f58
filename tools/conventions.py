"""Check an executed notebook against docs/writing-a-chapter.md."""

import re
from collections.abc import Iterator

from nbformat import NotebookNode

from tools.notebooks import tags

_TAGS = {"hide-input", "hide-cell", "solution", "raises-exception", "caption"}


def problems(notebook: NotebookNode, name: str) -> list[str]:
    """Describe each way in which the notebook called `name` departs from the conventions."""
    found = list(_page_problems(notebook, name))
    after_solution = False
    for cell in notebook.cells:
        faults = list(_code_problems(cell) if cell.cell_type == "code" else _prose_problems(cell))
        if "solution" not in tags(cell):
            after_solution = bool(re.search(r"\{solution\}(?!.*\{exercise\})", cell.source, re.S))
        elif not after_solution:
            faults.append("is tagged solution but does not follow a {solution} directive")
        found += [f'the cell starting "{cell.source.splitlines()[0][:50]}" {f}' for f in faults]
    return found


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
    needs = {f"{folder}/" for folder in needs} | set(re.findall(r"\bsurpyval\b", code))
    for need in sorted(need for need in needs if need not in notebook.cells[0].source.lower()):
        yield f"the code uses {need}, so the first cell must tell someone who downloads the page"
    if slug != name:
        if len(exercises) < 2:
            yield "a chapter needs at least two exercises"
        if not any(_shown(cell, "Interactive figure:") for cell in notebook.cells):
            yield "a chapter needs at least one widget"


def _shown(cell: NotebookNode, start: str) -> int:
    texts = (output.get("data", {}).get("text/plain", "") for output in cell.get("outputs", []))
    return sum(text.startswith(start) for text in texts)


def _code_problems(cell: NotebookNode) -> Iterator[str]:
    figures, widgets = _shown(cell, "<Figure size"), _shown(cell, "Interactive figure:")
    if figures and not {"caption", "alt"} <= cell.metadata.keys():
        yield "draws a figure, so it needs a caption and an alt"
    if widgets and "caption" not in cell.metadata:
        yield "shows a widget, so it needs a caption"
    if _shown(cell, "Interactive figure: A plot."):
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
