"""Install batchgym with the lowest version that pyproject.toml allows of each dependency, for `tox -e lowest`."""

import subprocess
import sys
import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]

if __name__ == "__main__":
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    declared = project["dependencies"] + project["optional-dependencies"]["cluster"]
    pins = [requirement.replace(">=", "==") for requirement in declared]
    subprocess.run([sys.executable, "-m", "pip", "install", "--quiet", "--editable", ROOT, *pins], check=True)
