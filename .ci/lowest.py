"""Print a pin for each dependency that users install, at the lowest version that pyproject.toml admits."""

import re
import tomllib
from pathlib import Path

project = tomllib.loads((Path(__file__).parent.parent / "pyproject.toml").read_text())["project"]
extras = [listed for name, listed in project["optional-dependencies"].items() if name != "dev"]
for requirement in sorted({each for listed in (project["dependencies"], *extras) for each in listed}):
    if found := re.fullmatch(r"([\w-]+)(?:\[\w+\])?>=([\d.]+)(?:,<[\d.]+)?", requirement):
        print(f"{found[1]}=={found[2]}")
