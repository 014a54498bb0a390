"""Cheap proofs that no plant on offer can make the demands."""

from collections.abc import Iterator

import numpy as np

from batchgym.core.errors import TooLargeError
from batchgym.problems.campaign.instance import CampaignInstance
from batchgym.problems.campaign.numbered import NumberedInstance

MARGIN = 1 + 1e-5
"""More than the checker's tolerances can add up to."""


def causes(instance: CampaignInstance) -> list[str]:
    """Sentences that each prove the instance infeasible. It may be so although there are none."""
    numbered = NumberedInstance(instance)
    return [*_no_route(numbered), *_slow_tasks(numbered), *_overloaded_types(numbered), *_too_few_units(numbered)]


def bottleneck(instance: CampaignInstance) -> str:
    """Where to look if a solver proves an instance infeasible for which there are no `causes`. It is an estimate."""
    numbered = NumberedInstance(instance)
    capacity = np.maximum(numbered.max_units, 1) * [sizes[-1] for sizes in numbered.sizes]
    needed = np.where(numbered.time > 0, numbered.time * numbered.volume / capacity, np.inf)
    is_quickest = (np.arange(len(capacity)) == needed.argmin(axis=2)[..., None]) & (numbered.time > 0)
    loads = np.where(is_quickest, needed, 0).sum(axis=1)
    kind = loads.sum(axis=0).argmax()
    campaigns = f" and {instance.max_campaigns} campaigns (max_campaigns)" if instance.limits_campaigns else ""
    return (
        f"even the largest plant on offer cannot make the demands in the horizon{campaigns}; with each task on its "
        f"quickest type, {numbered.types[kind]} has the most work, and {numbered.products[loads[:, kind].argmax()]} "
        "the largest part of that"
    )


def _no_route(numbered: NumberedInstance) -> Iterator[str]:
    try:
        stranded = [name for name, routes in zip(numbered.products, numbered.routes, strict=True) if not routes]
    except TooLargeError:
        return
    for name in stranded:
        types = dict.fromkeys(kind for task in numbered.instance.products[name].tasks for kind in task)
        yield (
            f"{name} has no line: every choice among {', '.join(types)} comes back to a type that it has left, "
            "or needs more than that type's max_units"
        )


def _slow_tasks(numbered: NumberedInstance) -> Iterator[str]:
    instance = numbered.instance
    units = np.minimum(numbered.max_units, instance.max_in_phase * instance.max_out_of_phase)
    capacity = np.maximum(units, 1) * [sizes[-1] for sizes in numbered.sizes]
    needed = np.where(numbered.time > 0, numbered.time * numbered.volume / capacity, np.inf).min(axis=2)
    for product, task in np.argwhere((needed > MARGIN) & np.isfinite(needed)):
        time = needed[product, task] * instance.horizon
        types = " or ".join(instance.products[numbered.products[product]].tasks[task])
        yield (
            f"task {task + 1} of {numbered.products[product]} takes at least {time:g} "
            f"on the most and largest units of {types} that it can use; the horizon is {instance.horizon:g}"
        )


def _overloaded_types(numbered: NumberedInstance) -> Iterator[str]:
    horizon = numbered.instance.horizon
    for name, work, sizes, units in zip(
        numbered.types, numbered.exclusive_work(), numbered.sizes, numbered.max_units, strict=True
    ):
        if work > MARGIN * units * sizes[-1]:
            yield (
                f"the tasks that only {name} can do take at least {work / units / sizes[-1] * horizon:g} "
                f"on {units} units of size {sizes[-1]:g}; the horizon is {horizon:g}"
            )


def _too_few_units(numbered: NumberedInstance) -> Iterator[str]:
    campaigns = numbered.instance.max_campaigns
    able = numbered.time > 0
    exclusive = (able & (able.sum(axis=2, keepdims=True) == 1)).sum(axis=(0, 1))
    for name, tasks, units in zip(numbered.types, exclusive, numbered.max_units, strict=True):
        if tasks > campaigns * units:
            yield f"{tasks} tasks each need a unit of {name}, but max_units * max_campaigns is {campaigns * units}"
