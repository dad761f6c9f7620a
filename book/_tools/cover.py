"""Save the shoot-out's figure tagged `cover` as the picture of the front page and the README."""

import base64

import nbformat
from contents import ROOT

COVER = ROOT / "book" / "cover.png"


def stored_picture() -> bytes:
    cells = nbformat.read(ROOT / "notebooks" / "06_shootout.ipynb", as_version=4).cells
    cell = next(cell for cell in cells if "cover" in cell.metadata.get("tags", []))
    return base64.b64decode(cell.outputs[0].data["image/png"])


if __name__ == "__main__":
    COVER.write_bytes(stored_picture())
