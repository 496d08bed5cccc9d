"""The settings of the documentation site. `make docs` builds it."""

import os
from typing import Any

import dmtkit
from simulate.commands import COMMANDS

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

project = "dmtkit"
author = project_copyright = "The dmtkit developers"
release = dmtkit.__version__
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinxarg.ext"]
html_theme = "furo"
html_title = f"dmtkit {release}"
exclude_patterns = ["**.ipynb_checkpoints"]
default_role = "code"
autodoc_member_order = "bysource"
autodoc_typehints = "description"
autodoc_typehints_description_target = "documented_params"
myst_heading_anchors = 3
smartquotes = False  # they would turn the -- of a flag into a dash
nb_execution_mode = "force"
nb_execution_in_temp = nb_execution_raise_on_error = nb_merge_streams = True
nb_execution_timeout = 600
nb_output_stderr = "remove"  # the progress lines
# Pygments has no lexer for CSV.
suppress_warnings = ["misc.highlighting_failure"]

_COMMAND = """
## dmtkit {name}

```{{eval-rst}}
.. argparse::
   :module: {module}
   :func: parser
   :prog: dmtkit {name}
   :nodefault:
```
"""


def _add_commands(_: Any, page: str, source: list[str]) -> None:
    if page == "reference/commands":
        for name, (module, _summary) in COMMANDS.items():
            source[0] += _COMMAND.format(name=name, module=module)


def setup(app: Any) -> None:
    app.connect("source-read", _add_commands)
