"""What single and vector environments alike tell of their plants and spaces."""

from batchgym.envs.graph import Graph
from batchgym.envs.plants import Plants


class SharedProperties:
    """A base of `BatchEnv` and `BatchVectorEnv`."""

    _plants: Plants

    @property
    def plant_count(self) -> int:
        """How many plants a reset can draw or pick. They are numbered from 0."""
        return self._plants.size

    @property
    def fields(self) -> dict[str, slice]:
        """Where each named field stands in the flat observation. A field of interleaved entries has a step."""
        return dict(self._plants.fields)

    @property
    def graph(self) -> Graph | None:
        """With `observation="graph"`, the types of nodes, edges and actions, and the names of their features."""
        return self._plants.graph

    @property
    def aids(self) -> tuple[str, ...]:
        """The options in force that do a part of a policy's work: "shield" and "foresight"."""
        return self._plants.aids
