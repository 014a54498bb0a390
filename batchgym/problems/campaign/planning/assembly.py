"""From a design and the stages of each campaign to a whole solution."""

from collections.abc import Mapping, Sequence

import numpy as np

from batchgym.core.offers import Design
from batchgym.core.records import LARGEST_NUMBER
from batchgym.problems.campaign.instance import CampaignInstance, Product
from batchgym.problems.campaign.solution import Campaign, CampaignSolution, Line, Stage

Layout = Mapping[str, Sequence[Stage]]
"""A campaign without its numbers: the stages of each product's line."""


def batch_and_cycle(product: Product, design: Design, stages: Sequence[Stage]) -> tuple[float, float]:
    """The largest batch of a line, and the least time from one batch to the next."""
    steps = [(stage, task[stage.equipment]) for stage, task in zip(stages, product.tasks, strict=True)]
    batch = min(stage.in_phase * design[stage.equipment].size / operation.size_factor for stage, operation in steps)
    return min(batch, LARGEST_NUMBER), max(operation.time / stage.out_of_phase for stage, operation in steps)


def assemble(
    instance: CampaignInstance, design: Design, layouts: Sequence[Layout], lengths: Sequence[float] | None = None
) -> CampaignSolution:
    """Full batches, as many as the demands need. Without `lengths`, the campaigns take the least total time.

    Lines and campaigns that would make nothing are left out. The result may overrun the horizon.
    """
    products = instance.demanded
    paces = [
        {name: batch_and_cycle(products[name], design, layout[name]) for name in products if name in layout}
        for layout in layouts
    ]
    if lengths is None:
        from batchgym.problems.campaign.planning.lengths import least_lengths

        rates = np.zeros((len(layouts), len(products)))
        for index, (name, product) in enumerate(products.items()):
            rates[:, index] = [pace[name][0] / pace[name][1] / product.demand if name in pace else 0 for pace in paces]
        lengths = (instance.horizon * least_lengths(instance.horizon * rates)).tolist()

    campaigns, left = [], {name: product.demand for name, product in products.items()}
    for layout, pace, length in zip(layouts, paces, lengths, strict=True):
        lines = {}
        for name, (batch_size, cycle) in pace.items():
            batches = min(length / cycle, left[name] / batch_size)
            if batches * batch_size > 1e-10 * products[name].demand:
                lines[name] = Line(batch_size=batch_size, batches=batches, stages=tuple(layout[name]))
                left[name] -= batches * batch_size
        if lines:
            campaigns.append(Campaign(length=length, lines=lines))
    return CampaignSolution(instance=instance.name, design=dict(design), campaigns=tuple(campaigns))
