"""Small scheduling instances for tests."""

import numpy as np

import batchgym


def line(horizon=6, first=None, second=None, middle=None, product=None, **fields):
    """feed -make-> middle -finish-> product, on units of 10 with durations 2 and 1."""
    return batchgym.load(
        {
            "problem": "scheduling",
            "name": "line",
            "horizon": horizon,
            "materials": {
                "feed": {"initial": "unlimited"},
                "middle": middle or {},
                "product": {"price": 1} | (product or {}),
            },
            "tasks": {
                "make": {"inputs": {"feed": 1}, "outputs": {"middle": 1}},
                "finish": {"inputs": {"middle": 1}, "outputs": {"product": 1}},
            },
            "units": {
                "A": {"capacity": 10, "tasks": {"make": {"duration": 2} | (first or {})}},
                "B": {"capacity": 10, "tasks": {"finish": {"duration": 1} | (second or {})}},
            },
        }
        | fields
    )


def with_release(instance):
    return instance.replace(tasks=instance.tasks | {"make": instance.tasks["make"].replace(release={"middle": 0.5})})


def shared_unit(horizon, changeovers, cleaning=0, demand=10):
    """One unit of 10 makes products a (price 3), b (price 1) and c (worthless) in 1 h. Some b is demanded."""
    prices = {"a": {"price": 3}, "b": {"price": 1, "demand": demand}, "c": {}}
    operations = {f"make_{name}": {"duration": 1, "cleaning": cleaning} for name in prices}
    return batchgym.load(
        {
            "problem": "scheduling",
            "name": "shared",
            "horizon": horizon,
            "materials": {"feed": {"initial": "unlimited"}} | prices,
            "tasks": {f"make_{name}": {"inputs": {"feed": 1}, "outputs": {name: 1}} for name in prices},
            "units": {"U": {"capacity": 10, "tasks": operations, "changeovers": changeovers}},
        }
    )


def for_sale(plant):
    """The same plant as one to design, with each unit offered free at its one size."""
    data = plant.to_dict() | {"problem": "synthesis"}
    for unit in data["units"].values():
        unit |= {"size": [unit.pop("capacity")], "cost": 0}
    return batchgym.load(data)


def schedule(*batches):
    """From (task, unit, start, duration, size[, hold])."""
    return {
        "batches": [dict(zip(("task", "unit", "start", "duration", "size", "hold"), b, strict=False)) for b in batches]
    }


def random_plant(seed, durations="grid"):
    """Three tasks with a recycle on two or three units, and a random mix of every feature."""
    rng = np.random.default_rng(seed)

    def maybe(chance, **fields):
        return fields if rng.random() < chance else {}

    def duration():
        hours = int(rng.integers(1, 3))
        if durations == "grid" or rng.random() < 0.4:
            return {"min": hours, "max": hours + 1} if rng.random() < 0.25 else hours
        curves = [
            hours + 0.37,
            {"fixed": hours, "coefficient": 0.05},
            {"fixed": hours + 0.6, "coefficient": -0.05},
            {"fixed": hours, "coefficient": 0.005, "exponent": 2},
            {"fixed": hours, "coefficient": 0.2, "exponent": 0.5},
        ]
        return curves[rng.integers(len(curves))]

    def operation():
        cost = [2, {"fixed": 1, "coefficient": 0.1}, {"coefficient": 0.02, "exponent": 2}][rng.integers(3)]
        limits = maybe(0.2, min_batch=3) | maybe(0.2, max_batch=5)
        return {"duration": duration()} | limits | maybe(0.3, cost=cost) | maybe(0.12, cleaning=1)

    def tank():
        return {"capacity": ["unlimited", 0, 0, 3, 8][rng.integers(5)]} | maybe(0.2, price=-1)

    units = {}
    hosts = [[["t1"], ["t2"], ["t3"]], [["t1", "t3"], ["t2"]], [["t1", "t2"], ["t2", "t3"]]][rng.integers(3)]
    for number, tasks in enumerate(hosts):
        changeovers = {a: {b: int(rng.integers(4)) for b in tasks} for a in tasks}
        units[f"u{number}"] = {"capacity": int(rng.integers(6, 13)), "tasks": {task: operation() for task in tasks}}
        units[f"u{number}"] |= maybe(0.2, changeovers=changeovers)
    if rng.random() < 0.15:
        units["twin"] = units["u1"]
    recycle = rng.random() < 0.5
    materials = {
        "feed": {"initial": ["unlimited", 15][rng.integers(2)]} | maybe(0.3, price=0.5),
        "m1": tank(),
        "m2": tank(),
        "side": {"price": 1} | maybe(0.2, capacity=4),
        "product": {"price": 5} | maybe(0.3, demand=[4, {"max": 7}, {"min": 5, "max": 5}][rng.integers(3)]),
    }
    if materials["m1"]["capacity"] and rng.random() < 0.3:
        materials["m1"]["initial"] = 2
    last = {"inputs": {"m2": 1}, "outputs": {"product": 0.75, "m1": 0.25} if recycle else {"product": 1}}
    tasks = {
        "t1": {"inputs": {"feed": 1}, "outputs": {"m1": 1}},
        "t2": {"inputs": {"m1": 1}, "outputs": {"m2": 0.8, "side": 0.2}} | maybe(0.3, release={"m2": 0.5}),
        "t3": last,
    }
    fields = {"horizon": [5, 5.5, 6][rng.integers(3)], "allow_hold": bool(rng.random() < 0.25)}
    data = {"problem": "scheduling", "name": f"random-{seed}", "materials": materials, "tasks": tasks, "units": units}
    return batchgym.load(data | fields)
