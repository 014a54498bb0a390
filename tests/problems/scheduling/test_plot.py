import pytest
from matplotlib.colors import to_hex

import batchgym
from batchgym.core.figures import ALERT
from batchgym.problems.scheduling.families import draw
from batchgym.problems.scheduling.job_shop import shop_plant
from batchgym.problems.scheduling.lots import find_shop
from tests.plants import line
from tests.problems.scheduling.shops import random_shop


def strip(figure, name):
    return next(axes for axes in figure.axes if axes.get_ylabel() == name)


def legend(figure):
    return {text.get_text() for text in figure.axes[0].get_legend().get_texts()}


def is_alert(axes):
    return any(to_hex(area.get_facecolor()[0]) == ALERT for area in axes.collections)


def test_a_plant_driven_by_orders_shows_its_dates_downtime_and_tariff():
    instance, witness = draw("orders", "small", 2)
    figure = batchgym.plot(instance, witness)
    assert {"downtime", "delivery", "order due", "backlog", "price"} <= legend(figure)
    for name, marker in (("feed_a", "^"), ("product_1", "v")):
        marked = [mark.get_xdata()[0] for mark in strip(figure, name).lines if mark.get_marker() == marker]
        assert marked == [time for time, _ in instance.materials[name].transfers] != []
    assert set(figure.axes[-1].lines[0].get_ydata()) == set(instance.utilities["power"].price.values)


@pytest.mark.parametrize("late", [{}, {"backlog_cost": 1}])
def test_a_shortage_is_red_unless_it_is_a_backlog(late):
    figure = batchgym.plot(line(product={"orders": [{"due": 2, "amount": 7}]} | late), {"batches": []})
    assert strip(figure, "product").get_ylim()[0] == -7
    assert is_alert(strip(figure, "product")) != bool(late)


@pytest.mark.parametrize(("limit", "is_over"), [(3, False), (2, True)])
def test_a_utility_is_red_where_it_passes_its_limit(limit, is_over):
    limits = [{"from": 0, "value": "unlimited"}, {"from": 1, "value": limit}]
    plant = line(first={"utilities": {"steam": 3}}, utilities={"steam": {"limit": limits}})
    batch = {"task": "make", "unit": "A", "start": 0, "duration": 2, "size": 5}
    assert is_alert(strip(batchgym.plot(plant, {"batches": [batch]}), "steam")) == is_over


def test_a_shop_is_drawn_by_job_up_to_its_makespan():
    instance = shop_plant([[{0: 4}, {1: 50, 0: 2}], [{1: 3}]])
    batches = find_shop(instance.plant).batches([0, 4, 0], [0, 0, 0])
    figure = batchgym.plot(instance, {"batches": batches})
    first, second, other = (bar.get_facecolor() for bar in figure.axes[0].patches)
    assert first == second != other
    assert (len(figure.axes), legend(figure)) == (2, {"makespan 6"})
    assert 6 < figure.axes[0].get_xlim()[1] < 7
    assert (figure.get_size_inches() == batchgym.plot(instance, {"batches": []}).get_size_inches()).all()


def test_a_large_shop_with_another_rule_is_still_drawn_by_job():
    data = random_shop(0, jobs=4, machines=4).to_dict()
    data["units"]["machine0"]["downtime"] = [{"from": 1, "to": 2}]
    assert len(batchgym.plot(data).axes[0].texts) == 16
    assert legend(batchgym.plot(data, {"batches": []})) == {"downtime", "makespan 0"}


def test_the_recipe_gives_every_fraction_of_an_unbalanced_task():
    tasks = {
        "make": {"outputs": {"middle": 1.5}, "balanced": False},
        "finish": {"inputs": {"middle": 1}, "balanced": False},
    }
    texts = [text.get_text() for text in batchgym.plot(line(tasks=tasks)).axes[0].texts]
    assert {"150%", "100%", "make\non A\nunbalanced"} <= set(texts)
