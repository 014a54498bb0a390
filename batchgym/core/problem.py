"""What a problem's folder offers to the rest of batchgym."""

from collections.abc import Mapping
from dataclasses import dataclass
from importlib import import_module
from typing import TYPE_CHECKING, Any

from batchgym.core.errors import require_seed
from batchgym.core.parameters import require_tier
from batchgym.core.records import Instance, Solution
from batchgym.core.verdict import Verdict

if TYPE_CHECKING:
    from matplotlib.figure import Figure

TIERS = ("small", "medium", "large")
"""The tiers of every problem, by size. `Problem.tiers` has `hard` as well, where a problem has one."""


@dataclass(frozen=True)
class Problem:
    """Names a problem's parts, each as "module:attribute". They are imported on first use.

    Every folder has `instance`, `solution`, `check:check`, `diagnose:causes`, `generate:generate`,
    `plot:plot` and `starter.yaml`.
    """

    name: str
    package: str
    instance: str
    solution: str
    environments: Mapping[str, str]
    """The simulator of each environment id, without the namespace. The discrete one comes first."""
    models: Mapping[str, str]
    """The class, or a function that builds it, of each MILP model. The default comes first."""

    def part(self, reference: str) -> Any:
        module, attribute = reference.split(":")
        return getattr(import_module(f"{self.package}.{module}"), attribute)

    def optional_part(self, reference: str) -> Any:
        """As `part`, but None if the module has no such attribute."""
        module, attribute = reference.split(":")
        return getattr(import_module(f"{self.package}.{module}"), attribute, None)

    @property
    def instance_type(self) -> type[Instance]:
        return self.part(self.instance)

    @property
    def solution_type(self) -> type[Solution]:
        return self.part(self.solution)

    @property
    def environment_id(self) -> str:
        """The id of the environment with discrete actions."""
        return f"batchgym/{next(iter(self.environments))}"

    @property
    def tiers(self) -> tuple[str, ...]:
        """The names that its generator takes as a tier."""
        return tuple(self.part("generate:TIERS"))

    def check(self, instance: Instance, solution: Solution) -> Verdict:
        return self.part("check:check")(instance, solution)

    def causes(self, instance: Instance) -> list[str]:
        return self.part("diagnose:causes")(instance)

    def plot(self, instance: Instance, solution: Solution | None = None) -> "Figure":
        return self.part("plot:plot")(instance, solution)

    def generate(self, tier: str, seed: int, **parameters: Any) -> Instance:
        require_tier(self.name, tier, self.tiers)
        return self.part("generate:generate")(tier, require_seed(seed), **parameters)
