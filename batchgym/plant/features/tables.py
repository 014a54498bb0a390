"""The deliveries, orders, costs over time, utilities and downtime of a plant, as tables for `batchgym show`."""

from typing import Any


def operations_tables(plant: Any) -> dict[str, list[dict[str, Any]]]:
    """Only the tables that have rows, for a `Plant` or an instance with the same fields."""
    materials, units = plant.materials.items(), plant.units.items()
    tables = {
        "Deliveries": [{"material": name} | dict(delivery) for name, each in materials for delivery in each.deliveries],
        "Orders": [
            {"material": name, "due": order.due, "amount": order.amount, "known from": order.known_from}
            | {"kind": "may be late" if each.may_be_late else "firm"}
            for name, each in materials
            for order in each.orders
        ],
        "Costs per unit of mass and time": [
            {"material": name, "holding": each.holding_cost, "backlog": each.backlog_cost if each.may_be_late else ""}
            for name, each in materials
            if each.holding_cost or each.may_be_late
        ],
        "Utilities": [
            {"utility": name, "limit": str(each.limit), "price": str(each.price)}
            for name, each in plant.utilities.items()
        ],
        "Utility rates": [
            {"unit": name, "task": task, "utility": utility, "rate at batch size x": str(rate)}
            for name, unit in units
            for task, operation in unit.tasks.items()
            for utility, rate in operation.utilities.items()
        ],
        "Downtime": [{"unit": name} | down.to_dict() for name, unit in units for down in unit.downtime],
    }
    return {title: rows for title, rows in tables.items() if rows}
