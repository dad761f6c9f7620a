"""Read the cell tags of a chapter: give places to link to, and fold the solutions."""

import itertools
import re
from pathlib import Path

import nbformat
from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell
from sphinx.application import Sphinx

NOTEBOOKS = Path(__file__).resolve().parents[2] / "notebooks"


def tags(cell: NotebookNode) -> list[str]:
    return list(cell.metadata.get("tags", []))


def exhibits(cell: NotebookNode) -> list[str]:
    """The tags that name a figure or a table of the paper."""
    return [tag for tag in tags(cell) if tag.startswith(("fig-", "table-"))]


def results(cell: NotebookNode) -> list[dict[str, str]]:
    """The printed results that `Replication.compare` recorded in this cell's stored output."""
    outputs = (output.get("metadata", {}) for output in cell.get("outputs", []))
    return [
        result for data in outputs for result in data.get("text/markdown", {}).get("results", [])
    ]


def anchor(chapter: str, cell: NotebookNode) -> str | None:
    """The label of a cell that the replication report links to."""
    if not (exhibits(cell) or results(cell) or "erratum" in tags(cell)):
        return None
    name = next((tag for tag in tags(cell) if tag.startswith("fig-")), cell.id)
    return re.sub(r"[^a-z0-9]+", "-", f"ch{chapter[:2]}-{name}".lower())


def prepare(app: Sphinx, docname: str, source: list[str]) -> None:
    if not docname.startswith("notebooks/"):
        return
    notebook, cells = nbformat.reads(source[0], as_version=4), []
    for is_solution, group in itertools.groupby(notebook.cells, lambda c: "solution" in tags(c)):
        if is_solution:
            opening = new_markdown_cell('<details class="solution"><summary>Solution</summary>')
            cells += [opening, *group, new_markdown_cell("</details>")]
            continue
        for cell in group:
            if label := anchor(Path(docname).name, cell):
                cells.append(new_markdown_cell(f"({label})="))
            cells.append(cell)
    notebook.cells = cells
    source[0] = nbformat.writes(notebook)


def setup(app: Sphinx) -> None:
    app.connect("source-read", prepare)
