"""What nbval does not see in the notebooks."""

import re

import nbformat
import pytest
import report
from chapters import NOTEBOOKS, exhibits, tags
from contents import ROOT, pages
from cover import COVER, stored_picture

PATHS = sorted(NOTEBOOKS.glob("*.ipynb"))
RIGS = ("rc", "motor", "pneumatic", "water")

# Each paper's figures, by the kind that we can make of them, and its tables.
INVENTORY = {
    "02_magnitude_optimum": {
        "recomputed": [*range(75, 88), 89, 90, 91, *range(93, 99)],
        "redrawn from the text": [74, 88, 92, *range(99, 104), 106, 110, 114],
        "stand-in": [104, 105, 108, 109, 112, 113, 115, 116],
        "no data": [107, 111],
        "table": ["2.2", "2.3a", "2.3b", "beta-189", "beta-190", "rho"]
        + [f"{rig}-{part}" for rig in RIGS for part in ("areas", "controllers")],
    },
    "03_lqr": {
        "recomputed": ["2a", "2b", "2c", "2d", "3a", "3b", "4a", "4b", 5],
        "redrawn from the text": [1],
        "table": [1],
    },
    "04_multiloop": {
        "recomputed": [2, "3a", "3b", *range(4, 13)],
        "redrawn from the text": [1],
        "table": range(1, 6),
    },
    "05_adaptive_pi": {"recomputed": range(1, 9), "table": [1]},
}


def cells_of(path):
    return nbformat.read(path, as_version=4).cells


def has(cell, mime):
    return any(mime in output.get("data", {}) for output in cell.get("outputs", []))


def test_every_notebook_is_a_chapter():
    assert [f"notebooks/{path.stem}" for path in PATHS] == [
        p for p in pages() if p.startswith("notebooks")
    ]
    assert [paper.name for paper in report.papers()] == list(INVENTORY)


@pytest.mark.parametrize("path", PATHS, ids=lambda path: path.stem)
def test_every_cell_was_run_cleanly_and_is_checked(path):
    assert path.stat().st_size < 3e6
    code = [cell for cell in cells_of(path) if cell.cell_type == "code"]
    counts = [cell.execution_count for cell in code]
    assert counts == list(range(1, len(code) + 1)), "a cell was not run in order: `make refresh`"
    for cell in code:
        assert "nbval" not in f"{cell.source} {tags(cell)}".lower()
        assert not [
            o for o in cell.outputs if o.output_type == "error" or o.get("name") == "stderr"
        ]
        if has(cell, "image/png"):
            assert cell.metadata.mystnb.image.alt


@pytest.mark.parametrize("path", PATHS, ids=lambda path: path.stem)
def test_a_chapter_has_goals_a_slider_and_five_solved_exercises(path):
    cells = cells_of(path)
    assert "After this chapter you can" in cells[0].source
    assert any(has(cell, "application/vnd.plotly.v1+json") for cell in cells)
    exercises = [k for k, cell in enumerate(cells) if "exercise" in tags(cell)]
    assert len(exercises) >= 5
    for number, k in enumerate(exercises, 1):
        assert cells[k].source.startswith(f"**Exercise {int(path.stem[:2])}.{number}: ")
        assert [tags(cell) for cell in cells[k + 1 : k + 3]] == [["solution"]] * 2
    assert all(cell.metadata.jupyter.source_hidden for cell in cells if "solution" in tags(cell))


@pytest.mark.parametrize("name", INVENTORY)
def test_tags_and_captions_agree_with_the_papers_inventory(name):
    cells, found = cells_of(NOTEBOOKS / f"{name}.ipynb"), {}
    for k, cell in enumerate(cells):
        for tag in exhibits(cell):
            what, number = tag.split("-", 1)
            title, kind = report.CAPTION.match(
                cells[k + (cell.cell_type == "code")].source
            ).groups()
            found.setdefault(kind if what == "fig" else "table", set()).add(number)
            if what == "fig":
                assert title.lower() == f"fig. {number}"
                assert has(cell, "image/png") == (kind != "no data")
            if kind in ("recomputed", "stand-in"):  # nbval compares no pictures
                texts = [o for o in cell.outputs if "image/png" not in o.get("data", {})]
                assert texts or "assert" in cell.source, tag
            if kind == "recomputed" and what == "table":
                assert has(cell, "text/markdown")
    assert found == {kind: set(map(str, numbers)) for kind, numbers in INVENTORY[name].items()}


def test_all_printed_results_of_the_thesis_are_explained():
    thesis = report.papers()[0]
    assert len(thesis.results) == 198
    assert report.tally(thesis.results)["Unexplained"] == 0


def test_the_readme_and_the_cover_are_up_to_date():
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    assert report.summary(linked=False) in readme
    assert COVER.read_bytes() == stored_picture(), "run `make refresh`"
    assert all((ROOT / link).exists() for link in re.findall(r"\]\(([^)]+)\)", readme))
