"""What a plant with operating rules shows, and which of its choices are legal."""

import math

from batchgym.envs.kernels import Floats, Mask, Seen, Table, inlined
from batchgym.problems.scheduling.dynamics import NEVER, TICK, WAIT, unit_row
from batchgym.problems.scheduling.layout import CLOCK, EXCESS, MATERIAL, NEXT_EVENT, PAIR, UNIT, Arrays
from batchgym.problems.scheduling.observation import find_largest, observe_pair, observe_plant
from batchgym.problems.scheduling.operations import layout
from batchgym.problems.scheduling.operations.accounts import MASS, TIME, count_coming, provided, transfer_row
from batchgym.problems.scheduling.operations.dynamics import latest_end
from batchgym.problems.scheduling.operations.layout import ACCOUNT, PROGRESS, SERVICE, Rules
from batchgym.problems.scheduling.operations.limits import SMALLER, fitting_size, rate_of, total_rate
from batchgym.problems.scheduling.operations.stops import next_stop, tick_end


@inlined
def _squashed(amount: float, scale: float) -> float:
    return amount / (abs(amount) + scale) if abs(amount) < NEVER else math.copysign(1.0, amount)


@inlined
def _time_until(plant: Table, time: float, state: Floats, lane: int) -> float:
    return max(time - state[CLOCK, lane], 0.0) / plant.horizon if time < NEVER else 0.0


@inlined
def _observe_accounts(arrays: Arrays, rules: Rules, state: Floats, seen: Seen, lane: int) -> None:
    """Also finds the shortage, and the last chance to start a batch for what is firmly needed."""
    plant, mass, tolerance = arrays.plant, arrays.plant.mass_scale, arrays.plant.mass_tolerance
    shortage, last_chance = 0.0, NEVER
    count_coming(arrays, rules, state, lane)
    for index in range(plant.materials):
        material, account = arrays.materials[index], rules.accounts[index]
        level, final = state[material.row + MATERIAL.stock, lane], provided(material, account, state, lane)
        needed_by = plant.horizon if material.least - final > tolerance else NEVER
        at_best, scheduled = level + state[account.row + ACCOUNT.coming, lane], 0.0
        for number in range(rules.plant.kept_transfers):
            row, field = transfer_row(account, number), account.transfer_field + number * len(layout.TRANSFER_SEEN)
            scheduled += state[row + MASS, lane]
            if account.is_firm and at_best + scheduled < -tolerance:
                needed_by = min(needed_by, state[row + TIME, lane])
            if number < rules.plant.shown_transfers:
                time = _time_until(plant, state[row + TIME, lane], state, lane)
                seen[field + layout.TRANSFER_SEEN.time_to_transfer, lane] = time
                seen[field + layout.TRANSFER_SEEN.transfer, lane] = _squashed(state[row + MASS, lane], mass)
        if needed_by < NEVER:
            last_chance = min(last_chance, needed_by - account.lead_time)
        if account.is_firm and level < -tolerance:
            shortage -= level
        late = max(-level, 0.0) if account.may_be_late else 0.0
        seen[account.field + layout.ACCOUNT_SEEN.backlog, lane] = _squashed(late, mass)
        seen[account.field + layout.ACCOUNT_SEEN.missing, lane] = _squashed(max(material.least - final, 0.0), mass)
        allowed = state[account.row + ACCOUNT.most, lane] - final
        seen[account.field + layout.ACCOUNT_SEEN.allowed, lane] = _squashed(allowed, mass)
        seen[account.field + layout.ACCOUNT_SEEN.scheduled, lane] = _squashed(scheduled, mass)
    state[rules.plant.row + PROGRESS.shortage, lane] = shortage
    state[rules.plant.row + PROGRESS.last_chance, lane] = last_chance


@inlined
def _observe_downtime(plant: Table, rules: Rules, unit: int, state: Floats, seen: Seen, lane: int) -> None:
    """Also finds the unit's deadline."""
    service, count, past = rules.services[unit], rules.downtimes.shape[1], 0
    while past < count and rules.downtimes[unit, past].end <= state[CLOCK, lane] + plant.time_tolerance:
        past += 1
    deadline = rules.downtimes[unit, past].start if past < count else NEVER
    state[service.row + SERVICE.deadline, lane] = min(deadline, plant.horizon)
    for number in range(count):
        field, start, end = service.downtime_field + number * len(layout.DOWNTIME_SEEN), NEVER, NEVER
        if past + number < count:
            start, end = rules.downtimes[unit, past + number].start, rules.downtimes[unit, past + number].end
        seen[field + layout.DOWNTIME_SEEN.time_to_downtime, lane] = _time_until(plant, start, state, lane)
        seen[field + layout.DOWNTIME_SEEN.time_to_restart, lane] = _time_until(plant, end, state, lane)


@inlined
def _observe_rates(plant: Table, rules: Rules, unit: int, state: Floats, seen: Seen, lane: int) -> None:
    service = rules.services[unit]
    left = state[service.row + SERVICE.drawing, lane] - state[CLOCK, lane]
    is_drawing = left > plant.time_tolerance
    seen[service.field, lane] = min(left * plant.time_scale, 1.0) if is_drawing else 0.0
    for utility in range(rules.plant.utilities):
        rate = rate_of(plant, rules, unit, utility, state, lane) if is_drawing else 0.0
        seen[service.rate_field + utility, lane] = rate / rules.utilities[utility].rate_scale


@inlined
def _observe_utility(plant: Table, rules: Rules, utility: int, state: Floats, seen: Seen, lane: int) -> None:
    own, steps, clock, now = rules.utilities[utility], rules.steps[utility], state[CLOCK, lane], 0
    while steps[now].end <= clock + plant.time_tolerance:
        now += 1
    unused = steps[now].limit - total_rate(plant, rules, utility, clock, state, lane)
    seen[own.field + layout.UTILITY_SEEN.limit, lane] = _squashed(steps[now].limit, own.rate_scale)
    seen[own.field + layout.UTILITY_SEEN.unused, lane] = _squashed(unused, own.rate_scale)
    seen[own.field + layout.UTILITY_SEEN.tariff, lane] = steps[now].price / own.price_scale
    for number in range(len(steps) - 1):
        field, later = own.change_field + number * len(layout.CHANGE_SEEN), now + 1 + number
        time, limit, price = NEVER, 0.0, 0.0
        if later < len(steps) and steps[later].start < NEVER:
            time, limit, price = steps[later].start, steps[later].limit, steps[later].price
        seen[field + layout.CHANGE_SEEN.time_to_change, lane] = _time_until(plant, time, state, lane)
        seen[field + layout.CHANGE_SEEN.next_limit, lane] = _squashed(limit, own.rate_scale)
        seen[field + layout.CHANGE_SEEN.next_tariff, lane] = price / own.price_scale


@inlined
def _mask_waits(arrays: Arrays, rules: Rules, state: Floats, mask: Mask, lane: int) -> None:
    """While a batch can start, no wait leaves an overfull tank, and no discrete one passes the last chance."""
    plant, clock, tolerance = arrays.plant, state[CLOCK, lane], arrays.plant.time_tolerance
    may_leave, event = rules.plant.spills != 0 or state[EXCESS, lane] == 0, state[NEXT_EVENT, lane]
    last_chance = state[rules.plant.row + PROGRESS.last_chance, lane] + tolerance
    if plant.levels == 0 or last_chance < clock:
        last_chance = NEVER
    mask[WAIT, lane] |= may_leave and event <= last_chance
    if plant.levels:
        end = clock + plant.tick
        if end + 2 * tolerance >= min(event, last_chance):  # Only then does it matter whether the tick ends early.
            end = tick_end(arrays, rules, state, lane)
        mask[TICK, lane] = may_leave and end + tolerance < event and end <= last_chance


@inlined
def observe(arrays: Arrays, rules: Rules, state: Floats, seen: Seen, mask: Mask, lanes: range) -> None:
    """Write the observations and masks of some lanes, and the rows that the next step relies on."""
    plant = arrays.plant
    observe_plant(arrays, state, seen, mask, lanes)
    for lane in lanes:
        stop = next_stop(arrays, rules, state[CLOCK, lane], state, lane)
        state[NEXT_EVENT, lane] = min(state[NEXT_EVENT, lane], stop)
        seen[rules.plant.field, lane] = min(state[rules.plant.row + PROGRESS.makespan, lane] / plant.horizon, 1.0)
        _observe_accounts(arrays, rules, state, seen, lane)
        for utility in range(rules.plant.utilities):
            _observe_utility(plant, rules, utility, state, seen, lane)
        for unit in range(plant.units):
            _observe_downtime(plant, rules, unit, state, seen, lane)
            if rules.plant.utilities:
                _observe_rates(plant, rules, unit, state, seen, lane)
            if plant.can_prolong and mask[plant.first_prolong + unit, lane]:
                end = state[unit_row(plant, unit) + UNIT.end, lane] + plant.time_tolerance
                mask[plant.first_prolong + unit, lane] = end < latest_end(arrays, rules, unit, state, lane)
    for index in range(plant.pairs):
        pair = arrays.pairs[index]
        find_largest(arrays, pair, state, lanes)
        if rules.plant.has_limits or rules.downtimes.shape[1]:
            for lane in lanes:
                largest = state[pair.row + PAIR.largest, lane]
                if largest >= pair.min_batch:
                    state[pair.row + PAIR.largest, lane] = fitting_size(
                        plant, rules, pair, largest, SMALLER, state, lane
                    )
        observe_pair(plant, pair, state, seen, mask, lanes)
    for lane in lanes:
        _mask_waits(arrays, rules, state, mask, lane)
