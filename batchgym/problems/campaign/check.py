"""The referee of campaign design."""

from collections import Counter
from collections.abc import Iterator
from itertools import groupby

from batchgym.core.errors import unknown
from batchgym.core.magnitudes import mass_scale
from batchgym.core.offers import Design, design_cost, design_violations
from batchgym.core.records import TOLERANCE
from batchgym.core.verdict import Verdict, Violation
from batchgym.problems.campaign.instance import CampaignInstance, Task
from batchgym.problems.campaign.solution import Campaign, CampaignSolution, Line, Stage

ROUNDING = 1 + 1e-12
"""In a unit of a placeholder's size, the last digit of a full batch is more than the tolerance."""


def check(instance: CampaignInstance, solution: CampaignSolution) -> Verdict:
    tolerance = size_tolerance(instance)
    violations = list(design_violations(instance.equipment, solution.design, tolerance))
    clock = 0.0
    for number, campaign in enumerate(solution.campaigns, 1):
        violations += _CampaignCheck(instance, solution.design, campaign, number, clock, tolerance).violations()
        clock += campaign.length
    if (extra := len(solution.campaigns) - instance.max_campaigns) > 0:
        message = f"there are {len(solution.campaigns)} campaigns; at most {instance.max_campaigns} are allowed"
        violations.append(Violation("campaign-count", "plan", message, amount=extra))
    if clock > instance.horizon * (1 + TOLERANCE):
        message = f"the campaigns last {clock:g}; the horizon is {instance.horizon:g}"
        violations.append(Violation("horizon", "plan", message, amount=clock - instance.horizon))
    violations += _shortfalls(instance, solution)
    return Verdict.of(design_cost(instance.equipment, solution.design), violations, time=clock)


def size_tolerance(instance: CampaignInstance) -> float:
    sizes = (size for offer in instance.equipment.values() for size in offer.listed_sizes)
    return TOLERANCE * mass_scale(sizes, (product.demand for product in instance.products.values()))


def _shortfalls(instance: CampaignInstance, solution: CampaignSolution) -> Iterator[Violation]:
    for name, product in instance.demanded.items():
        made = sum(campaign.lines[name].output for campaign in solution.campaigns if name in campaign.lines)
        if made < product.demand * (1 - TOLERANCE):
            message = f"{made:g} is made; the demand is {product.demand:g}"
            yield Violation("demand", name, message, amount=product.demand - made)


class _CampaignCheck:
    """The rules that hold within one campaign. Each violation carries the time at which it starts."""

    def __init__(
        self,
        instance: CampaignInstance,
        design: Design,
        campaign: Campaign,
        number: int,
        start: float,
        tolerance: float,
    ) -> None:
        self.instance, self.design, self.campaign = instance, design, campaign
        self.name, self.start = f"campaign {number}", start
        self.size_tolerance = tolerance

    def violations(self) -> Iterator[Violation]:
        if (length := self.campaign.length) < 0:
            yield Violation("negative", self.name, f"the length is {length:g}", self.start, -length)
        for product, line in self.campaign.lines.items():
            yield from self._line(product, line)
        yield from self._units()

    def _breach(self, rule: str, where: str, message: str, amount: float | None = None) -> Violation:
        return Violation(rule, f"{self.name}, {where}", message, self.start, amount)

    def _line(self, product: str, line: Line) -> Iterator[Violation]:
        if product not in self.instance.products:
            yield self._breach("product", product, unknown("product", product, self.instance.products))
            return
        for what, amount in (("batch size", line.batch_size), ("number of batches", line.batches)):
            if amount < 0:
                yield self._breach("negative", product, f"the {what} is {amount:g}", -amount)
        tasks = self.instance.products[product].tasks
        if len(line.stages) != len(tasks):
            message = f"the line has {len(line.stages)} stages for {len(tasks)} tasks"
            yield self._breach("stages", product, message, abs(len(line.stages) - len(tasks)))
        for kind, visits in Counter(kind for kind, _ in groupby(s.equipment for s in line.stages)).items():
            if visits > 1:
                yield self._breach("no-return", product, f"the line comes back to {kind} after leaving it")
        for number, (task, stage) in enumerate(zip(tasks, line.stages, strict=False), 1):
            yield from self._stage(f"{product}, task {number}", task, stage, line)

    def _stage(self, where: str, task: Task, stage: Stage, line: Line) -> Iterator[Violation]:
        for rule, count, most in (
            ("in-phase", stage.in_phase, self.instance.max_in_phase),
            ("out-of-phase", stage.out_of_phase, self.instance.max_out_of_phase),
        ):
            if (off := max(1 - count, count - most)) > 0:
                yield self._breach(rule, where, f"{count} work {rule.replace('-', ' ')}; use 1 to {most}", off)
        if stage.equipment not in self.instance.equipment:
            yield self._breach("suitability", where, unknown("equipment", stage.equipment, task))
            return
        if stage.equipment not in task:
            yield self._breach("suitability", where, f"{stage.equipment} cannot do it; {' or '.join(task)} can")
            return
        operation = task[stage.equipment]
        if stage.equipment in self.design:
            needed, capacity = (
                line.batch_size * operation.size_factor,
                stage.in_phase * self.design[stage.equipment].size,
            )
            if needed > capacity * ROUNDING + self.size_tolerance:
                message = f"a batch needs a capacity of {needed:g}; {stage} has {capacity:g}"
                yield self._breach("capacity", where, message, needed - capacity)
        busy = line.batches * operation.time / max(stage.out_of_phase, 1)
        if busy > self.campaign.length + TOLERANCE * self.instance.horizon:
            message = f"the batches take {busy:g} on {stage}; the campaign lasts {self.campaign.length:g}"
            yield self._breach("time", where, message, busy - self.campaign.length)

    def _units(self) -> Iterator[Violation]:
        used: Counter[str] = Counter()
        for line in self.campaign.lines.values():
            for stage in line.stages:
                used[stage.equipment] += max(stage.units, 0)
        for kind, count in used.items():
            if count > (bought := self.design[kind].units if kind in self.design else 0):
                yield self._breach("units", kind, f"{count} units are in use; {bought} are bought", count - bought)
