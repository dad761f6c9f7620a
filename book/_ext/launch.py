"""Turn on the Binder and repository buttons once `repository.url` is set in _config.yml."""

from sphinx.application import Sphinx
from sphinx.config import Config


def enable_buttons(app: Sphinx, config: Config) -> None:
    options = config.html_theme_options
    if options.get("repository_url"):
        options["use_repository_button"] = True
        options["launch_buttons"].update(
            binderhub_url="https://mybinder.org", notebook_interface="jupyterlab"
        )


def setup(app: Sphinx) -> None:
    app.connect("config-inited", enable_buttons)
