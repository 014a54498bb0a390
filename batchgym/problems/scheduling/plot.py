"""Pictures of a plant and of its schedule."""

from matplotlib.figure import Figure

from batchgym.core.figures import headline
from batchgym.plant.gantt import plot_schedule
from batchgym.plant.network import plot_network
from batchgym.problems.scheduling.check import check
from batchgym.problems.scheduling.instance import SchedulingInstance
from batchgym.problems.scheduling.job_plot import plot_jobs, plot_routes
from batchgym.problems.scheduling.lots import find_shop, job_tasks
from batchgym.problems.scheduling.solution import SchedulingSolution

MANY_TASKS = 12


def plot(instance: SchedulingInstance, solution: SchedulingSolution | None = None) -> Figure:
    """The recipe network, or a solution's Gantt chart with stock levels and utilities.

    A shop, and any plant with many tasks in chains of whole batches, is drawn job by job.
    """
    plant = instance.plant
    jobs = job_tasks(plant) if len(plant.tasks) > MANY_TASKS or find_shop(plant) else None
    if solution is None:
        if jobs:
            return plot_routes(plant, jobs, instance.name)
        return plot_network(instance.materials, instance.tasks, instance.units, instance.name)
    title = headline(instance.name, check(instance, solution))
    return plot_jobs(plant, jobs, solution.batches, title) if jobs else plot_schedule(plant, solution.batches, title)
