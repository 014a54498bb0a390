"""Small periodic plants for tests."""

import copy

import numpy as np

import batchgym


def offer(largest, fixed=0, slope=0, **more):
    return {"size": {"min": 0, "max": largest}, "cost": {"fixed": fixed, "coefficient": slope}, **more}


def pipe(material, origin, to, largest=100):
    return offer(largest, 10, material=material, to=to) | {"from": origin}


TOY = {
    "problem": "periodic",
    "name": "toy",
    "objective": "profit",
    "cycle": 4,
    "cycles": 10,
    "materials": {
        "feed": {"initial": "unlimited", "price": 1},
        "crude": {"capacity": 0},
        "product": {"capacity": 0, "price": 10},
    },
    "tasks": {
        "react": {"inputs": {"feed": 1}, "outputs": {"crude": 1}},
        "purify": {"inputs": {"crude": 1}, "outputs": {"product": 1}},
    },
    "units": {
        "reactor": offer(50, 100, 2, tasks={"react": {"duration": 1, "cost": 5}}),
        "still": offer(40, 200, 3, tasks={"purify": {"duration": 2, "cost": 7}}),
    },
    "vessels": {"tank": offer(100, 50, 1, material="product")},
    "connections": {
        "in": pipe("feed", "feed", "reactor"),
        "across": pipe("crude", "reactor", "still"),
        "out": pipe("product", "still", "tank"),
    },
    "scenarios": {"only": {"probability": 1, "demand": {"product": {"max": 600}}}},
}
"""The best plan ships 60 a cycle in two batches of 30, and earns 6000.

It pays 380 fixed and 60 + 90 + 60 by size for equipment, 600 for feed and 240 for batches: a profit of 4570.
One batch of 40 makes 4000 - 380 - 240 - 400 - 120 = 2860.
"""


def edited(data, changes):
    """A deep copy with the fields at dotted paths replaced. `...` removes one."""
    data = copy.deepcopy(data)
    for path, value in changes.items():
        *parents, last = (int(key) if key.isdigit() else key for key in path.split("."))
        node = data
        for key in parents:
            node = node[key]
        if value is ...:
            del node[last]
        else:
            node[last] = copy.deepcopy(value)
    return data


def toy(changes=None):
    return batchgym.load(edited(TOY, changes or {}))


def odd_plant(seed, curved=False):
    """A tiny plant with any of: joint products, recycles, waste, contracts, least sizes, subsidies, free pipes."""
    rng = np.random.default_rng(seed)

    def chance(probability):
        return rng.random() < probability

    def whole(low, high):
        return int(rng.integers(low, high + 1))

    def priced(largest, **more):
        item = offer(largest, whole(0, 150), whole(0, 4), **more)
        item["size"]["min"] = whole(0, 10) * chance(0.3)
        if curved and chance(0.3):
            item["size"] = [largest // 3, largest]
        elif curved and chance(0.4):
            item["cost"]["exponent"] = 0.6 if chance(0.6) else 1.3
        return item

    def blend(main, others, probability):
        other = str(rng.choice([name for name in others if name != main]))
        return {main: 0.75, other: 0.25} if chance(probability) else {main: 1}

    made = ["a", "b", "c"]
    stored = ["c", *(name for name in "ab" if chance(0.5))]
    recipes = [("feed", "a"), ("a", "c" if chance(0.5) else "b"), ("b" if chance(0.5) else "a", "c"), ("feed", "b")]
    tasks = {
        f"t{n}": {"inputs": blend(source, ["feed", *made], 0.3), "outputs": blend(target, made, 0.25)}
        for n, (source, target) in enumerate(recipes)
    }
    units = {f"u{n}": priced(10 * whole(2, 5), tasks={}) for n in range(whole(2, 3))}
    for task in tasks:
        for unit in rng.choice(list(units), 1 + chance(0.4), replace=False):
            cost = {"fixed": whole(0, 20) if chance(0.93) else -3, "coefficient": whole(0, 2)}
            cost["exponent"] = float(rng.choice([0.7, 1.2])) if curved and chance(0.3) else 1
            units[unit]["tasks"][task] = {"duration": whole(1, 2), "cost": cost, "min_batch": 8 * chance(0.15)}
    units = {name: unit for name, unit in units.items() if unit["tasks"]}

    pipes = {}
    for unit in units:
        own = [tasks[task] for task in units[unit]["tasks"]]
        for name in dict.fromkeys(m for task in own for m in task["inputs"] if m == "feed" or m in stored):
            pipes[f"{name}>{unit}"] = pipe(name, name if name == "feed" else f"v{name}", unit, 10 * whole(2, 6))
        for name in dict.fromkeys(m for task in own for m in task["outputs"]):
            users = [u for u in units if any(name in tasks[task]["inputs"] for task in units[u]["tasks"])]
            to = f"v{name}" if name in stored else str(rng.choice(users or list(units)))
            pipes[f"{unit}>{name}"] = pipe(name, unit, to, 10 * whole(2, 6))

    def demand():
        limits = {name: {"max": 100 * whole(2, 8)} for name in stored if name == "c" or chance(0.6)}
        return limits | ({"c": {"min": 100}} if chance(0.2) else {})

    odds = [1.0] if chance(0.6) else [0.3, 0.7]
    prices = {"a": whole(-2, 6), "b": whole(-2, 8), "c": whole(9, 16)}
    return batchgym.load(
        {
            "problem": "periodic",
            "name": f"odd-{seed}",
            "objective": "revenue" if chance(0.5) else "profit",
            "budget": 100 * whole(8, 30) if chance(0.6) else None,
            "cycle": whole(3, 4),
            "cycles": 10,
            "materials": {"feed": {"initial": "unlimited", "price": 1}}
            | {name: {"capacity": 0, "price": prices[name]} for name in made},
            "tasks": tasks,
            "units": units,
            "vessels": {f"v{name}": priced(10 * whole(3, 9), material=name) for name in stored},
            "connections": pipes if chance(0.6) else None,
            "scenarios": {f"s{n}": {"probability": p, "demand": demand()} for n, p in enumerate(odds)},
        }
    )


def rescaled(instance, mass, time=1):
    """The same plant in other units of mass, with `time` steps for each step."""
    data = instance.to_dict()

    def per_mass(curve):
        if isinstance(curve, dict) and "coefficient" in curve:
            curve["coefficient"] /= mass ** curve.get("exponent", 1)

    data["cycle"] *= time
    for material in data["materials"].values():
        material["price"] = material.get("price", 0) / mass
    for item in (item for group in ("units", "vessels", "connections") for item in data.get(group, {}).values()):
        item["size"] = {end: size * mass for end, size in item["size"].items()}
        per_mass(item["cost"])
        for operation in item.get("tasks", {}).values():
            operation["duration"] *= time
            per_mass(operation["cost"])
    for scenario in data["scenarios"].values():
        scenario["demand"] = {m: {k: v * mass for k, v in its.items()} for m, its in scenario["demand"].items()}
    return batchgym.load(data)
