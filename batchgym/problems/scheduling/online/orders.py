"""Orders that a policy learns of only as time passes, and what else a plant may have online."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

from batchgym.core.errors import Fault, InputError
from batchgym.plant.features import BASIC, MAKESPAN, OPERATIONS, UTILITY_LIMITS, require
from batchgym.plant.features.orders import Order
from batchgym.plant.recipe import Material
from batchgym.plant.schedule import Plant
from batchgym.problems.scheduling.instance import SchedulingInstance

FEATURES = tuple(feature for feature in (*BASIC, *OPERATIONS) if feature not in (MAKESPAN, UTILITY_LIMITS))
"""A lost batch has no end to count in a makespan, and one that overruns could break a limit through no one's choice."""

P = TypeVar("P", SchedulingInstance, Plant)


def require_online(plant: SchedulingInstance | Plant, consumer: str) -> None:
    """Refuse a plant that cannot be played online.

    Args:
        plant: An instance, or its `plant`.
        consumer: What refuses it, for the message.

    Raises:
        UnsupportedError: For the makespan objective, or a limit on a utility.
        InputError: If a firm order is hidden.
    """
    require(plant, FEATURES, consumer)
    message = (
        "hides a firm order, which no policy could be sure to meet; remove it, or give the material a backlog_cost"
    )
    faults = [
        Fault(f"materials.{name}.orders[{number}].known_from", message)
        for name, material in plant.materials.items()
        for number, order in enumerate(material.orders)
        if order.known_from and not material.may_be_late
    ]
    if faults:
        raise InputError(faults)


def hidden_orders(material: Material) -> list[Order]:
    """Those of its orders that are not known before an episode begins."""
    return [order for order in material.orders if order.known_from]


def without_hidden_orders(plant: P) -> P:
    """All that a policy or a controller may know before an episode begins.

    Args:
        plant: An instance, or its `plant`.

    Returns:
        The same without the orders that have a `known_from`, and with each `demand.max` less their amounts.
    """
    changed = {}
    for name, material in plant.materials.items():
        if hidden := hidden_orders(material):
            known = [order for order in material.orders if not order.known_from]
            changed[name] = _with_orders(material, known, -sum(order.amount for order in hidden))
    return _with_materials(plant, changed)


def with_orders(plant: P, placed: Mapping[str, Sequence[Order]]) -> P:
    """Add orders to a plant.

    Args:
        plant: An instance, or its `plant`.
        placed: The orders, by material.

    Returns:
        The same with those orders, and with each `demand.max` raised by their amounts.
    """
    return _with_materials(plant, {name: _adding(plant.materials[name], new) for name, new in placed.items() if new})


def _adding(material: Material, new: Sequence[Order]) -> Material:
    return _with_orders(material, (*material.orders, *new), sum(order.amount for order in new))


def _with_orders(material: Material, orders: Iterable[Order], more: float) -> Material:
    """It is not validated, since the greatest demand may be below the least while orders are hidden."""
    demand = material.demand
    demand = demand if demand.max is None else demand.model_copy(update={"max": demand.max + more})
    return material.model_copy(update={"orders": tuple(orders), "demand": demand})


def _with_materials(plant: P, changed: dict[str, Material]) -> P:
    if not changed:
        return plant
    materials = {**plant.materials, **changed}
    if isinstance(plant, Plant):
        return replace(plant, materials=materials)
    return plant.model_copy(update={"materials": materials})
