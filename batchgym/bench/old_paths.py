"""The module paths of release 0.1.0, which keep importing with their public names."""

import sys
from importlib import import_module
from importlib.machinery import ModuleSpec
from types import ModuleType

_INTO_FOLDERS = {
    "catalogue": "floors freezing suites",
    "records": "runs store",
    "execution": "cluster entrants fingerprints host_handle jobs processes warming workers",
    "scoring": "scores statistics tables",
    "report": "charts exports hardness page pictures",
}
_MODULES = {name: f"{folder}.{name}" for folder, names in _INTO_FOLDERS.items() for name in names.split()} | {
    "hosting": "execution.host",
    "judging": "execution.judge",
    "trials": "execution.supervisor",
    "wire": "execution.messages",
    "wording": "report.formatting",
    "online": "",
    "online.runs": "execution.entrants records.episodes online_runner",
    "online.suite": "catalogue.online_suite",
    "online.table": "report.formatting report.exports scoring.online_table",
}
"""By old path: the modules that now hold its names."""
_RENAMED = {
    "hardness": {"ROOM": "NEARLY_BEST"},
    "hosting": {"host": "serve"},
    "online.runs": {"Run": "EpisodeRun"},
    "online.table": {"columns": "online_in_words", "markdown": "online_markdown"},
    "trials": {"Trial": "Supervisor"},
    "warming": {"import_rooms": "import_problem"},
}


class OldPaths:
    """An import hook. An old path gives the very module that has replaced it, or else one with the names of several."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        old = name.removeprefix(f"{__package__}.")
        return ModuleSpec(name, self, is_package=old == "online") if old != name and old in _MODULES else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        old = module.__name__.removeprefix(f"{__package__}.")
        homes = [import_module(f"{__package__}.{new}") for new in _MODULES[old].split()]
        if len(homes) == 1:
            sys.modules[module.__name__] = module = homes.pop()
        for home in homes:
            vars(module).update({name: value for name, value in vars(home).items() if not name.startswith("_")})
        vars(module).update({name: getattr(module, new) for name, new in _RENAMED.get(old, {}).items()})
