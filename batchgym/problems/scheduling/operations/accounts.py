"""Levels over time: booking deliveries and orders, paying for what lasts, and how far a plan is from feasible."""

from batchgym.envs.kernels import Floats, Table, inlined, internal, pay
from batchgym.problems.scheduling.dynamics import NEVER, release_time, unit_row
from batchgym.problems.scheduling.layout import CLOCK, MATERIAL, UNIT, Arrays
from batchgym.problems.scheduling.operations.layout import ACCOUNT, SERVICE, TRANSFER, Rules
from batchgym.problems.scheduling.operations.limits import rate_of

TIME, MASS = TRANSFER


@inlined
def transfer_row(account: Table, number: int) -> int:
    return account.transfer_row + number * len(TRANSFER)


@inlined
def book_transfers(arrays: Arrays, rules: Rules, state: Floats, lane: int) -> None:
    """Take in the deliveries and ship the orders of this instant, and strike them from the lists."""
    now, kept = state[CLOCK, lane] + arrays.plant.time_tolerance, int(rules.plant.kept_transfers)
    for index in range(arrays.plant.materials if kept else 0):
        account = rules.accounts[index]
        first, last = transfer_row(account, 0), transfer_row(account, kept - 1)
        while state[first + TIME, lane] <= now:
            state[arrays.materials[index].row + MATERIAL.stock, lane] += state[first + MASS, lane]
            state[account.row + ACCOUNT.transferred, lane] += state[first + MASS, lane]
            for row in range(first, last):
                state[row, lane] = state[row + len(TRANSFER), lane]
            state[last + TIME, lane], state[last + MASS, lane] = NEVER, 0.0


@inlined
def pass_time(arrays: Arrays, rules: Rules, until: float, state: Floats, lane: int) -> None:
    """Move the clock, and pay for the stocks, the backlog and the utilities of the time that passes."""
    plant, clock, cost = arrays.plant, state[CLOCK, lane], 0.0
    for index in range(plant.materials):
        account, level = rules.accounts[index], state[arrays.materials[index].row + MATERIAL.stock, lane]
        cost += (account.holding_cost * max(level, 0.0) + account.backlog_cost * max(-level, 0.0)) * (until - clock)
    for utility in range(rules.plant.utilities):
        for unit in range(plant.units if rules.utilities[utility].is_priced else 0):
            end = min(state[rules.services[unit].row + SERVICE.drawing, lane], until)
            for step in rules.steps[utility]:
                if max(step.start, clock) >= end:
                    break
                span = max(min(step.end, end) - max(step.start, clock), 0.0)
                cost += rate_of(plant, rules, unit, utility, state, lane) * step.price * span
    pay(state, lane, -cost)
    state[CLOCK, lane] = until


@inlined
def count_coming(arrays: Arrays, rules: Rules, state: Floats, lane: int) -> None:
    """Add up what the running batches have yet to release."""
    plant = arrays.plant
    for index in range(plant.materials):
        state[rules.accounts[index].row + ACCOUNT.coming, lane] = 0.0
    for unit in range(plant.units):
        row = unit_row(plant, unit)
        pair, due = arrays.pairs[int(state[row + UNIT.pair, lane])], state[row + UNIT.due, lane]
        for index in range(pair.first_output, pair.last_flow):
            flow = arrays.flows[index]
            if release_time(flow, row, state, lane) >= due:
                account = rules.accounts[(flow.row - arrays.materials[0].row) // len(MATERIAL)]
                state[account.row + ACCOUNT.coming, lane] += flow.fraction * state[row + UNIT.size, lane]


@inlined
def provided(material: Table, account: Table, state: Floats, lane: int) -> float:
    """The opening stock plus the gain, once the running batches have ended."""
    level = state[material.row + MATERIAL.stock, lane] + state[account.row + ACCOUNT.coming, lane]
    return level - state[account.row + ACCOUNT.transferred, lane]


@inlined
def _breach(plant: Table, material: Table, account: Table, level: float, state: Floats, lane: int) -> float:
    """The mass by which a level is short, or overflows."""
    over = level - state[material.row + MATERIAL.tank, lane] if material.can_overflow else 0.0
    off = max(over, -level if account.is_firm else 0.0)
    return off if off > plant.mass_tolerance else 0.0


@internal
def infeasibility(arrays: Arrays, rules: Rules, state: Floats, lane: int) -> float:
    """The mass by which levels are wrong now, and by which they and the demands will be if nothing more starts."""
    plant, distance = arrays.plant, 0.0
    count_coming(arrays, rules, state, lane)
    for index in range(plant.materials):
        material, account = arrays.materials[index], rules.accounts[index]
        level, worst = state[material.row + MATERIAL.stock, lane], 0.0
        distance += _breach(plant, material, account, level, state, lane)
        level += state[account.row + ACCOUNT.coming, lane]
        for number in range(rules.plant.kept_transfers):
            if state[transfer_row(account, number) + TIME, lane] < NEVER:
                level += state[transfer_row(account, number) + MASS, lane]
                worst = max(worst, _breach(plant, material, account, level, state, lane))
        final = provided(material, account, state, lane)
        off = max(material.least - final, final - state[account.row + ACCOUNT.most, lane])
        distance += worst + (off if off > plant.mass_tolerance else 0.0)
    return distance
