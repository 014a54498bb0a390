"""Tiny random plants with any mix of features. Many are infeasible, on purpose."""

import numpy as np

import batchgym
from batchgym.plant import features
from tests import plants


def random_plant(seed, durations="grid", allowed=features.OPERATIONS, chance=0.4, horizon=None):
    """`tests.plants.random_plant`, with each of the `allowed` features by `chance`. `durations` is "grid" or "any"."""
    rng = np.random.default_rng([15, seed])
    data = plants.random_plant(seed, durations).to_dict()
    chosen = {feature for feature in features.OPERATIONS if rng.random() < chance and feature in allowed}
    materials, tasks, units = data["materials"], data["tasks"], data["units"]
    data["horizon"] = horizon or data["horizon"] + 1

    def pick(*options):
        return options[rng.integers(len(options))]

    def hour(first=0):
        return int(rng.integers(first, int(data["horizon"]) + 1))

    def profile(*values):
        times = sorted({0, hour(), hour()})
        return pick(*values) if rng.random() < 0.3 else [{"from": time, "value": pick(*values)} for time in times]

    if features.MAKESPAN in chosen and rng.random() < 0.7:
        data["objective"] = "makespan"
        materials["product"]["demand"] = pick(2, 3, 5)
    if features.DELIVERIES in chosen:
        materials["feed"] |= {
            "initial": pick(0, 4),
            "deliveries": [{"time": t, "amount": 7} for t in (pick(0, 1), hour())],
        }
        materials["feed"] |= pick({}, {}, {"capacity": 12})
        if rng.random() < 0.3:
            materials[pick("m1", "m2", "side")]["deliveries"] = [{"time": hour(), "amount": 3}]
    if features.ORDERS in chosen or (features.BACKLOG in chosen and features.ORDERS in allowed):
        late = features.BACKLOG in chosen and "objective" not in data
        orders = [{"due": hour(0 if late else 5), "amount": pick(1, 2, 3)} for _ in range(pick(1, 2))]
        materials["product"] |= {"orders": orders} | pick({}, {}, {"price": 0}, {"capacity": 2})
        if late:
            materials["product"]["backlog_cost"] = pick(0, 0.5, 3)
        if rng.random() < 0.25:
            materials[pick("m1", "m2")]["orders"] = [{"due": hour(4), "amount": 1}]
    if features.HOLDING_COST in chosen:
        for material in materials.values():
            if material.get("initial") != "unlimited" and rng.random() < 0.6:
                material["holding_cost"] = pick(0.1, 0.5)
    if features.UTILITIES in chosen or (features.UTILITY_LIMITS in chosen and features.UTILITIES in allowed):
        data["utilities"] = {"steam": pick({}, {"price": profile(0.2, 1, 2)}, {"price": profile(-0.5, 0, 1)})}
        if features.UTILITY_LIMITS in chosen:
            data["utilities"]["steam"]["limit"] = profile(1, 2, 3, 3, "unlimited")
        for operation in (each for unit in units.values() for each in unit["tasks"].values() if rng.random() < 0.75):
            rates = 1, 2, {"fixed": 0.5, "coefficient": 0.2}, {"coefficient": 0.3}, {"fixed": 2, "coefficient": -0.1}
            operation["utilities"] = {"steam": pick(*rates)}
    if features.DOWNTIME in chosen:
        for _ in range(pick(1, 2)):
            start = hour(1) - 1
            down = {"from": start, "to": min(start + pick(1, 1, 2), data["horizon"])}
            units[pick(*units)].setdefault("downtime", []).append(down)
    if features.UNBALANCED in chosen:
        changes = [
            ("t1", {"inputs": {}}),
            ("t1", {"outputs": {"m1": 1.5}}),
            ("t3", {"outputs": {"product": 0.75, "m1": 0.75}}),
            ("t3", {"inputs": {"m2": 0.5}}),
        ]
        name, change = pick(*changes)
        tasks[name] |= change | {"balanced": False}
        if rng.random() < 0.3:
            tasks["dump"] = {"inputs": {pick("m1", "side"): 1}, "outputs": {}, "balanced": False}
            units["u0"]["tasks"]["dump"] = {"duration": 1}
    return batchgym.load(data | {"name": f"operations-{seed}"})
