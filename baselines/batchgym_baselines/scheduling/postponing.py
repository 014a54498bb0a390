"""Putting a batch off until it is needed, where that saves holding costs or a dear tariff."""

from batchgym.plant.batches import Batch
from batchgym.plant.pairs import Pair
from batchgym_baselines.scheduling.requirements import bill
from batchgym_baselines.scheduling.timeline import Timeline


def holding_rate(timeline: Timeline, pair: Pair) -> float:
    """How much more it costs to hold a batch's outputs than its inputs, for each unit of its size and of time."""
    materials, recipe = timeline.plant.materials, pair.recipe
    return sum(materials[name].holding_cost * recipe.net(name) for name in recipe.inputs | recipe.outputs)


def postpone(timeline: Timeline, pair: Pair, batch: Batch) -> None:
    """Move a batch to its cheapest start before the unit's next batch, if no stock then runs short or overflows."""
    plant, unit = timeline.plant, timeline.plant.units[pair.unit]
    following = timeline.next_on_unit(batch)
    end = plant.horizon if following is None else following.start - unit.gap(pair.task, following.task)
    timeline.remove(batch)
    latest = min(end - batch.duration, _latest_for_stocks(timeline, pair, batch))
    changes = [down.start for down in unit.downtime]
    for name in pair.operation.utilities:
        changes += plant.utilities[name].price.times + plant.utilities[name].limit.times
    starts = {latest, *changes, *(time - batch.duration for time in changes)}
    possible = [
        start
        for start in sorted(starts)
        if batch.start < start <= latest
        and timeline.free_span(pair, start) >= batch.duration
        and timeline.drawable(pair, start, batch.size) == batch.size
    ]
    saving = holding_rate(timeline, pair) * batch.size
    best = min(
        [batch.start, *possible],
        key=lambda start: bill(timeline, pair, batch.size, start, start + batch.duration) - saving * start,
    )
    timeline.add(batch.model_copy(update={"start": best}))


def _latest_for_stocks(timeline: Timeline, pair: Pair, batch: Batch) -> float:
    """The last start before an input overflows or an output is missed, on a timeline without the batch."""
    plant, slack = timeline.plant, timeline.plant.tolerances.mass / 4
    limits = [plant.horizon]
    for name in pair.recipe.inputs:
        limits += [at for at, level in timeline.levels(name, batch.start) if level > plant.storage[name] + slack][:1]
    for name in pair.recipe.outputs:
        lead, taken = pair.recipe.share(name) * batch.duration, pair.recipe.inputs.get(name, 0.0) * batch.size
        levels = timeline.levels(name, batch.start + lead)
        limits += [at - lead for at, level in levels if level < taken - slack][:1]
    return min(limits)
