"""The store, window and minutes of walking with which a node lives through the day and night."""

from dataclasses import asdict, dataclass, replace
from typing import Any

import numpy as np

from piezosense.board.day_harvest import DAY_MIN, DayHarvest, is_log, log_day, recorded_day
from piezosense.board.energy_budget import Balance, Budget, BudgetOptions, energy_budget
from piezosense.board.power_profile import Figures, store_losses_uw
from piezosense.data.dataset import open_dataset
from piezosense.data.recording import Floats
from piezosense.errors import InputError
from piezosense.options import require_range
from piezosense.output import PathLike
from piezosense.physics.harvest import Harvest, activity_harvest

# The sizes in which capacitors are sold, from 100 µF to 6.8 F.
STORES_F = tuple(round(a * 10.0**b, 6) for b in range(-4, 1) for a in (1, 1.5, 2.2, 3.3, 4.7, 6.8))
MOST_WALKING_MIN = 12 * 60
# The longest window that is of use in each mode, and the fewest adverts in it.
_THRIFTIEST = {"ac": (10.0, 2), "capacitor": (7.0, 1), "pulse": (60.0, None)}


@dataclass(frozen=True)
class Plan:
    """`store_f` is the smallest store that lasts through the given days, if any does.

    `walking_min` a day, in one stretch, pay for all of it with a store of `walking_store_f`. Both
    are None if twelve hours would not.
    """

    balance: Balance
    store_f: float | None
    walking_min: int | None
    walking_store_f: float | None

    def to_json(self) -> dict[str, Any]:
        design = self.balance.design
        return {
            "mode": design.name,
            "window_s": design.window_s,
            "adverts": design.adverts,
            "total_uw": self.balance.total_uw,
            "energy_neutral": self.store_f is not None,
            "store_f": self.store_f,
            "walking_min": self.walking_min,
            "walking_store_f": self.walking_store_f,
        }


@dataclass(frozen=True, eq=False)
class Charge:
    """A store's voltage at the end of each minute, and the minutes that the node is powered."""

    plan: Plan
    store_f: float
    spent_uw: float
    volts: Floats
    powered: Floats


@dataclass(frozen=True, eq=False)
class DayPlan:
    """`charge` follows the cheapest of `plans`. With no `day` there is none."""

    budget: Budget
    walking: Harvest
    plans: tuple[Plan, ...]
    day: DayHarvest | None
    charge: Charge | None

    def to_json(self) -> dict[str, Any]:
        result: dict[str, Any] = {
            "method": "calculated",
            "walking": asdict(self.walking),
            "plans": [plan.to_json() for plan in self.plans],
        }
        if self.day and self.charge:
            result |= {
                "days": self.day.days,
                "known_s": self.day.known_s,
                "walked_s": self.day.walked_s,
                "harvested_j": float(self.day.power_uw.sum()) * 60 / 1e6,
                "store_f": self.charge.store_f,
                "powered_share": float(self.charge.powered.mean()),
            }
        return result


def plan_day(
    options: BudgetOptions,
    source: PathLike | None = None,
    *,
    node: str | None = None,
    store_f: float | None = None,
) -> DayPlan:
    """Plan for the days of a log, a recording or a data set; or with none, for walking alone.

    The days are taken to repeat, so no plan lives on the charge that it started with.
    """
    require_range("--store", store_f, 1e-6, 1000)
    if store_f and source is None:
        raise InputError("--store needs a day to follow. Give a log or a recording.")
    day = None if source is None else _read_day(source, options, node)
    budget = energy_budget(options, harvest=day.mean if day else None, with_store=True)
    walking = day.walking if day else budget.harvest
    if options.activity not in (None, "walking"):
        walking = activity_harvest("walking", options.harvester)
    usable_uw = day.power_uw * options.efficiency if day else None
    plans = [
        _plan(balance, budget.figures, usable_uw, walking.power_uw * options.efficiency)
        for balance in _designs(budget)
    ]
    charge = None
    if usable_uw is not None:
        # Where no store lasts, the one to follow is the one that comes nearest.
        chosen_f = store_f or plans[0].store_f
        stores = [chosen_f] if chosen_f else STORES_F
        charges = (_charge(plans[0], budget.figures, usable_uw, each) for each in stores)
        charge = max(charges, key=lambda each: round(each.powered.mean(), 3))
    return DayPlan(budget, walking, tuple(plans), day, charge)


def _read_day(source: PathLike, options: BudgetOptions, node: str | None) -> DayHarvest:
    if options.activity or options.harvest_uw is not None:
        raise InputError(
            f"{source} gives the day's harvest. Leave out --activity and --harvest-uw."
        )
    if is_log(source):
        return log_day(source, options, node)
    return recorded_day(open_dataset(source), options)


def _designs(budget: Budget) -> list[Balance]:
    """Each design as it was asked for and at its thriftiest, the cheapest first."""
    options, balances = budget.options, list(budget.balances[:-1])
    for balance in [each for each in balances if each.design.name in _THRIFTIEST]:
        mode = balance.design.name
        window_s, adverts = _THRIFTIEST[mode]
        thrifty = replace(
            options,
            mode=mode,
            rate_hz=None if mode == "capacitor" else options.rate_hz,
            window_s=max(window_s, options.window_s),
            adverts=adverts if options.adverts is None else options.adverts,
        )
        balances.append(energy_budget(thrifty, harvest=budget.harvest, with_store=True).balances[0])
    return sorted(dict.fromkeys(balances), key=lambda each: each.total_uw)


def _spent_uw(balance: Balance, figures: Figures, store_f: float) -> float:
    losses_uw = store_losses_uw(figures, balance.design.channels, store_f)
    return balance.spent.total_uw + balance.journal_uw + losses_uw


def _room_uj(figures: Figures, store_f: float) -> float:
    return (
        1e6
        * store_f
        / 2
        * (figures["store_full_v"].value ** 2 - figures["store_empty_v"].value ** 2)
    )


def _plan(balance: Balance, figures: Figures, usable_uw: Floats | None, walking_uw: float) -> Plan:
    # A larger store leaks more, so each is tried with its own spending.
    stores = [
        (each, _spent_uw(balance, figures, each), _room_uj(figures, each)) for each in STORES_F
    ]
    store_f = None
    if usable_uw is not None:
        lasting = (
            each for each, spent_uw, room_uj in stores if _lasts(usable_uw - spent_uw, room_uj)
        )
        store_f = next(lasting, None)
    for each, spent_uw, room_uj in stores:
        if spent_uw * DAY_MIN >= walking_uw * MOST_WALKING_MIN:
            break
        minutes = int(np.ceil(DAY_MIN * spent_uw / walking_uw))
        if 60 * spent_uw * (DAY_MIN - minutes) <= room_uj:
            return Plan(balance, store_f, minutes, each)
    return Plan(balance, store_f, None, None)


def _lasts(surplus_uw: Floats, room_uj: float) -> bool:
    """Whether the days pay for themselves, and their deepest fall from a peak fits the store."""
    if surplus_uw.sum() < 0:
        return False
    level_uj = 60 * np.cumsum(np.tile(surplus_uw, 2))
    return bool((np.maximum.accumulate(level_uj) - level_uj).max() <= room_uj)


def _charge(plan: Plan, figures: Figures, usable_uw: Floats, store_f: float) -> Charge:
    """An empty store stays at the regulator's cut-off, and the node is off."""
    spent_uw, room_uj = _spent_uw(plan.balance, figures, store_f), _room_uj(figures, store_f)
    surplus_uj = 60 * (usable_uw - spent_uw)
    # From the side that the store drifts to, one round of the days brings it to its lasting cycle.
    level_uj, levels_uj = room_uj if surplus_uj.sum() >= 0 else 0.0, []
    for change_uj in np.tile(surplus_uj, 2).tolist():
        levels_uj.append(level_uj + change_uj)
        level_uj = min(max(levels_uj[-1], 0), room_uj)
    unbounded_uj = np.array(levels_uj[len(surplus_uj) :])
    stored_j = unbounded_uj.clip(0, room_uj) / 1e6
    volts = np.sqrt(figures["store_empty_v"].value ** 2 + 2 * stored_j / store_f)
    powered = 1 + unbounded_uj.clip(max=0) / max(60 * spent_uw, 1e-9)
    return Charge(plan, store_f, spent_uw, volts, powered)
