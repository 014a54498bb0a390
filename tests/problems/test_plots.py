"""What each picture shows is read back from its axes, and compared with the plan."""

import re
from collections import Counter

import numpy as np
import pytest
from matplotlib.colors import to_hex

import batchgym


def drawn(name):
    instance, solution = batchgym.load(name), batchgym.reference(name).solution
    figure = batchgym.plot(instance, solution)
    figure.canvas.draw()
    objective = batchgym.check(instance, solution).objective
    assert name in figure.get_suptitle()
    shown = re.search(r"objective (\S+)", figure.get_suptitle())[1]
    assert float(shown.replace(",", "")) == pytest.approx(objective)
    return instance, solution, figure


def nearest_label(ticks, labels, place):
    return labels[np.argmin(abs(np.asarray(ticks) - place))].get_text().split("\n")[0]


def bars(axes, legend=None):
    """Each horizontal bar as its row's label, its colour's label, its start and its end. All must be in view."""
    keys = zip(legend.get_patches(), legend.get_texts(), strict=True) if legend else ()
    names = {to_hex(patch.get_facecolor()): text.get_text() for patch, text in keys}
    found = []
    for bar in axes.patches:
        (x, y), width = bar.get_xy(), bar.get_width()
        assert bar.get_visible()
        assert axes.get_xlim()[0] - 1e-6 <= x <= x + width <= axes.get_xlim()[1]
        labels = axes.get_shared_y_axes().get_siblings(axes)
        labels = next(labels for other in labels if (labels := other.get_yticklabels()))
        row = nearest_label(axes.get_yticks(), labels, y + bar.get_height() / 2)
        found.append((row, names.get(to_hex(bar.get_facecolor())), x, x + width))
    return found


def assert_same_bars(found, expected):
    found, expected = (sorted(its, key=lambda bar: (bar[:2], round(bar[2], 4))) for its in (found, expected))
    assert [bar[:2] for bar in found] == [bar[:2] for bar in expected] != []
    assert np.allclose([bar[2:] for bar in found], [bar[2:] for bar in expected])


def level_at(axes, time):
    times, amounts = axes.lines[0].get_data()
    return amounts[np.searchsorted(times, time, "right") - 1]


def gain_by(instance, batches, material, time):
    gain = 0.0
    for batch in batches:
        task = instance.tasks[batch.task]
        arrival = batch.start + task.release.get(material, 1) * batch.duration
        gain += batch.size * task.outputs.get(material, 0) * (arrival <= time)
        gain -= batch.size * task.inputs.get(material, 0) * (batch.start <= time)
    return gain


@pytest.mark.parametrize("name", ["kondili-fixed", "kps-nonlinear"])
def test_a_gantt_chart_has_each_batch_and_the_stocks(name):
    instance, solution, figure = drawn(name)
    chart, *levels = figure.axes
    assert_same_bars(bars(chart, chart.get_legend()), [(b.unit, b.task, b.start, b.end) for b in solution.batches])
    sizes = Counter(text.get_text() for text in chart.texts)
    assert Counter() < sizes <= Counter(f"{batch.size:.4g}" for batch in solution.batches)
    assert levels
    for axes in levels:
        material = axes.get_ylabel().split("\n")[0]
        for time in np.arange(0.0123, instance.horizon * 1.005, instance.horizon / 200):
            stock = instance.materials[material].initial + gain_by(instance, solution.batches, material, time)
            assert level_at(axes, time) == pytest.approx(stock, abs=1e-4)


def test_a_synthesis_chart_names_what_is_bought():
    instance, solution, figure = drawn("kps-nonlinear")
    sizes = {name: f"size {bought.size:.4g}" for name, bought in solution.design.items()}
    expected = [f"{name}\n{sizes.get(name, 'not bought')}" for name in instance.units]
    assert [label.get_text() for label in figure.axes[0].get_yticklabels()] == expected


def test_a_periodic_picture_has_the_design_and_each_scenarios_cycle():
    instance, solution, figure = drawn("pinto-scenarios-profit")
    sheet, *panels = figure.subfigs
    captions = {lines[0]: lines[-1] for text in sheet.axes[0].texts if (lines := text.get_text().split("\n"))}
    for name in (*instance.units, *instance.vessels):
        assert captions[name] == (f"size {solution.design[name].size:.4g}" if name in solution.design else "not bought")
    assert any(batch.end > instance.cycle for batches in solution.schedules.values() for batch in batches)
    for panel, scenario in zip(panels, instance.scenarios, strict=True):
        (chart, *levels), batches, cycle = panel.axes, solution.schedules[scenario], instance.cycle
        assert f"scenario {scenario}," in panel.get_suptitle()
        wrapped = [(b.unit, b.task, 0, b.end - cycle) for b in batches if b.end > cycle]
        within = [(b.unit, b.task, b.start, min(b.end, cycle)) for b in batches]
        assert_same_bars(bars(chart, chart.get_legend()), within + wrapped)
        repeated = [b.replace(start=b.start + shift) for b in batches for shift in (-cycle, 0, cycle)]
        assert [axes.get_ylabel() for axes in levels] == list(instance.vessel_of)
        for axes in levels:
            times = np.arange(0.5, cycle + 1)
            gains = np.array([gain_by(instance, repeated, axes.get_ylabel(), time) for time in times])
            assert [level_at(axes, time) for time in times] == pytest.approx(gains - gains.min(), abs=1e-4)


def test_a_sizing_picture_has_each_unit_and_each_products_time():
    instance, solution, figure = drawn("kocis-batchdes")
    equipment, load = figure.axes
    ticks = equipment.get_xticks(), equipment.get_xticklabels()
    units = [(nearest_label(*ticks, bar.get_x()), bar.get_height()) for bar in equipment.patches[len(ticks[0]) :]]
    assert Counter(units) == {(name, bought.size): bought.units for name, bought in solution.design.items()}

    design, shares = [solution.design[name] for name in instance.stages], {}
    for name, product in instance.products.items():
        batch = min(bought.size / factor for bought, factor in zip(design, product.size_factors, strict=True))
        cycle = max(time / bought.units for bought, time in zip(design, product.times, strict=True))
        shares[name] = product.mean / batch * cycle / instance.horizon
    found = bars(load)
    assert {name: end - start for name, _, start, end in found} == pytest.approx(shares)
    assert [start for *_, start, _ in found] == pytest.approx([0, *(end for *_, end in found[:-1])])


def test_a_campaign_picture_has_the_plant_and_each_stage_of_each_line():
    instance, solution, figure = drawn("rhee-cho-1")
    plant, timeline = figure.axes
    assert Counter(row for row, *_ in bars(plant)) == {name: bought.units for name, bought in solution.design.items()}
    for name, label in zip(instance.equipment, plant.get_yticklabels(), strict=True):
        bought = solution.design.get(name)
        assert label.get_text() == f"{name}\n" + (f"{bought.units} x {bought.size:g}" if bought else "not bought")
    expected, start = [], 0.0
    for campaign in solution.campaigns:
        for name, line in campaign.lines.items():
            steps = zip(line.stages, instance.products[name].tasks, strict=True)
            end = start + line.batches * max(task[s.equipment].time / s.out_of_phase for s, task in steps)
            expected += [(stage.equipment, name, start, end) for stage in line.stages]
        start += campaign.length
    assert_same_bars(bars(timeline, figure.legends[0]), expected)


def names_in(instance):
    fields = {"sizing": ("stages", "products"), "campaign": ("equipment", "products"), "periodic": ("units", "vessels")}
    return [name for field in fields.get(instance.problem, ("materials", "tasks")) for name in getattr(instance, field)]


@pytest.mark.parametrize("name", ["kondili-fixed", "kps-nonlinear", "pinto-nominal", "kocis-batchdes", "rhee-cho-1"])
def test_the_picture_of_an_instance_names_all_its_parts(name):
    figure = batchgym.plot(name)
    figure.canvas.draw()
    texts = [text for axes in figure.axes for text in (*axes.texts, *axes.get_xticklabels(), *axes.get_yticklabels())]
    words = {word for text in texts if text.get_visible() for word in text.get_text().split()}
    assert set(names_in(batchgym.load(name))) <= words
    assert (np.asarray(figure.canvas.buffer_rgba())[:, :, :3] < 240).mean() > 0.005
