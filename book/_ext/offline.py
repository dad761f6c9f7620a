"""Keep the built site free of outside requests."""

import shutil
from importlib.resources import files
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx


def drop_thebe(app: Sphinx, page: str, template: str, context: dict[str, Any], tree: Any) -> None:
    """Jupyter Book always adds Thebe, which names a CDN and declares its settings twice."""
    context["script_files"] = [
        script
        for script in context.get("script_files", [])
        if "thebe" not in f"{script.filename} {script.attributes.get('body', '')}".lower()
    ]


def copy_plotly(app: Sphinx, error: Exception | None) -> None:
    """One copy of Plotly's script serves every slider."""
    if error is None and app.builder.format == "html":
        script = files("plotly") / "package_data" / "plotly.min.js"
        shutil.copyfile(str(script), Path(app.outdir, "_static", "plotly.min.js"))


def setup(app: Sphinx) -> None:
    app.connect("html-page-context", drop_thebe, priority=900)
    app.connect("build-finished", copy_plotly)
