"""Prints each dependency at the lowest version that pyproject.toml allows, for `make lowest`."""

import re
import tomllib
from pathlib import Path

if __name__ == "__main__":
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    for wanted in (*project["dependencies"], *project["optional-dependencies"]["cluster"]):
        print(re.sub(r"\[.*\]", "", wanted).replace(">=", "=="))
