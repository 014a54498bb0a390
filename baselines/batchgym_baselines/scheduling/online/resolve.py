"""`re-solve`: the nominal optimum, then the best way on, by a MILP, at every disturbance and every new order.

Between disturbances the plant does as planned, so the rest of the plan stays optimal and is kept.
"""

from collections.abc import Sequence
from typing import cast

from batchgym import warmed_by
from batchgym.plant.batches import Batch
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.models.discrete import DiscreteModel
from batchgym.problems.scheduling.online.control import Decide, Situation
from batchgym.problems.scheduling.online.luck import Disturbances
from batchgym.problems.scheduling.online.models import RemainderModel
from batchgym.problems.scheduling.online.orders import require_online, without_hidden_orders
from batchgym.problems.scheduling.solution import SchedulingSolution
from batchgym_baselines.scheduling import search
from batchgym_baselines.scheduling.dispatch import is_basic
from batchgym_baselines.scheduling.online.greedy import redispatching
from batchgym_baselines.scheduling.online.nominal import nominal_plan
from batchgym_baselines.scheduling.online.replanning import Replanner

SECONDS = 10.0
GAP = 1e-4


@warmed_by(search.warm_up)
def controller(instance: SchedulingInstance, disturbances: Disturbances) -> Decide:
    """Where the model has no solution, because a demand is out of reach or time ran out, `greedy` plans instead."""
    require_online(instance, "re-solve")
    instance = without_hidden_orders(instance)
    DiscreteModel(instance)  # Refuses, before any episode begins, a plant that fits no time grid.
    fallback = redispatching(instance)

    def replan(situation: Situation) -> Sequence[Batch]:
        model = RemainderModel(instance, disturbances, situation)
        if not model.optimize(SECONDS, gap=GAP).found:
            return fallback(situation)
        return cast(SchedulingSolution, model.solution()).batches

    # With operating rules there may be no nominal plan, since online a delivery can be spilled.
    first = nominal_plan(instance) if is_basic(instance.plant) else replan(Situation.opening(instance.plant))
    return Replanner(first, replan, instance.plant.tolerances.time)
