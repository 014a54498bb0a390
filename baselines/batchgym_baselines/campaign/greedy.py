"""`greedy`: start from the largest plant, and take away what saves most per hour lost, while a list plan fits."""

import math

import batchgym
from batchgym import Budget, Result, Status
from batchgym.problems.campaign.instance import CampaignInstance
from batchgym.problems.campaign.numbered import Levels, NumberedInstance, one_step_down
from batchgym.problems.campaign.planning.planner import Planner
from batchgym.problems.campaign.solution import CampaignSolution
from batchgym_baselines.campaign.designs import warm_up
from batchgym_baselines.campaign.packing import Choice, Packing

Plan = list[dict[int, Choice]]

USELESS = 1e-3
"""A line that makes less than this share of its demand in the whole horizon would only tie up units."""


@batchgym.deterministic
@batchgym.warmed_by(warm_up)
def solve(instance: CampaignInstance, budget: Budget) -> CampaignSolution | Result:
    planner = Planner(NumberedInstance(instance))
    if (plan := shrink(planner, budget)) is None:
        return Result(Status.UNKNOWN, message="the list plan of even the largest plant does not fit")
    return planner.solution(plan)


def shrink(planner: Planner, budget: Budget) -> list[list[int]] | None:
    """The plan of greedy's design, which is left loaded in the planner. None if not even the largest plant has one."""
    numbered = planner.numbered
    for levels in map(numbered.largest_within, numbered.price_ceilings()):
        time, plan = _list_plan(planner, levels)
        if time <= 1:
            break
    else:
        return None
    steps, reserve = set(range(len(levels))), 0.1 * budget.seconds
    while True:
        trials = {}
        for step in steps:
            if levels[step] and (left := budget.remaining) > reserve:
                trials[step] = _list_plan(planner, one_step_down(levels, step))
                reserve = max(reserve, 2 * (left - budget.remaining))  # Handing a plan in takes as long as a trial.
        if not (steps := {step for step, (needed, _) in trials.items() if needed <= 1}):
            break
        savings = {step: numbered.cost(levels) - numbered.cost(one_step_down(levels, step)) for step in sorted(steps)}
        best = max(savings, key=lambda step: savings[step] / max(trials[step][0] - time, 1e-3))
        levels, (time, plan) = one_step_down(levels, best), trials[best]

    planner.load(levels)
    return plan


def _list_plan(planner: Planner, levels: Levels) -> tuple[float, list[list[int]]]:
    """The length and campaigns of the better plan: with each product's fastest lines first, or its leanest."""
    if not planner.load(levels):
        return math.inf, []
    packing, instance = Packing(planner), planner.numbered.instance
    packing.fastest = [[line for line in own if line.rate > USELESS] or own for own in packing.fastest]
    leanest = [sorted(choices, key=lambda choice: choice.share / choice.rate) for choices in packing.fastest]
    plans = [_fill(packing, preferences, whole=False) for preferences in (packing.fastest, leanest)]
    if instance.limits_campaigns:  # Small lines, each run to its end, need fewest campaigns.
        smallest = [sorted(choices, key=lambda choice: choice.share) for choices in packing.fastest]
        plans += [_fill(packing, preferences, whole=True) for preferences in (leanest, smallest)]
    allowed = [(time, plan) for time, plan in plans if len(plan) <= instance.max_campaigns]
    time, plan = min(allowed, key=lambda timed: timed[0], default=(math.inf, []))
    return time, packing.lines_of(plan)


def _fill(packing: Packing, preferences: list[list[Choice]], whole: bool) -> tuple[float, Plan]:
    """Start the products with most work left, and run until one is done, or with `whole` until all are."""
    left, time, plan = dict.fromkeys(range(len(preferences)), 1.0), 0.0, []
    while left:
        campaign, free = {}, packing.plant
        for product in sorted(left, key=lambda product: -left[product] / packing.fastest[product][0].rate):
            if choice := packing.first_fit(preferences[product], free):
                campaign[product], free = choice, free - choice.units
        packing.speed_up(campaign, free)
        length = (max if whole else min)(left[product] / choice.rate for product, choice in campaign.items())
        for product, choice in campaign.items():
            left[product] -= length * choice.rate
            if left[product] < 1e-12:
                del left[product]
        time += length
        plan.append(campaign)
    return time, plan
