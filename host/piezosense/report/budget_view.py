"""An energy budget on the terminal."""

from collections.abc import Sequence

from rich.table import Table

from piezosense.board.energy_budget import Balance, Budget
from piezosense.board.power_profile import C_PROFILE, is_assumed
from piezosense.report.terminal import text_table

_HEADINGS = ("design", "rate (Hz)", "awake", "sensing", "radio", "sleep", "total (µW)", "battery")


def budget_view(budget: Budget, *, sources: bool = False) -> list[str | Table]:
    """The harvest, a row for each design, the verdict, and what is assumed."""
    extras = [
        name
        for name in ("journal", "losses")
        if any(getattr(each, f"{name}_uw") for each in budget.balances)
    ]
    headings = (*_HEADINGS[:6], *extras, *_HEADINGS[6:])
    parts: list[str | Table] = [
        f"Hardware  {budget.profile}, {budget.options.window_s:g} s windows (calculated)",
        *_supply(budget),
        text_table(headings, (_row(each, extras) for each in budget.balances)),
        "",
        _verdict(budget),
    ]
    if budget.profile == "sensortag":
        parts.append("piezosense cannot flash the papers' SensorTag. Its own boards draw far more.")
    if sources:
        rows = [(k, v.source or "assumption", f"{v.value:g}") for k, v in budget.figures.items()]
        return [*parts, "", text_table(("figure", "source", "value"), rows, left=2)]
    if assumed := [name for name, figure in budget.figures.items() if is_assumed(figure)]:
        parts += [f"Assumed: {', '.join(assumed)}.", "See --sources, and change any with --set."]
    return parts


def boards_view(budgets: Sequence[Budget], sensortag: Budget) -> list[str | Table]:
    """Each board's cheapest design."""
    best = {each.profile: _cheapest(each) for each in budgets}
    rows = [(k, v.design.name, _power(v.total_uw), _lasts(v)) for k, v in best.items()]
    neutral = [name for name, balance in best.items() if balance.neutral]
    verdict = "Every board that can be flashed needs a battery."
    return [
        f"Hardware  every board, {sensortag.options.window_s:g} s windows (calculated)",
        *_supply(sensortag),
        text_table(("board", "cheapest design", *_HEADINGS[-2:]), rows, left=2),
        "",
        f"Energy-neutral while this harvest lasts: {', '.join(neutral)}." if neutral else verdict,
        f"For a board's designs, give --board. --board {C_PROFILE} is a chip that runs the C of "
        "`export`.",
        f"--board sensortag is the papers' node, which cannot be flashed. It spends "
        f"{_power(_cheapest(sensortag).total_uw)} µW.",
    ]


def _supply(budget: Budget) -> list[str]:
    harvest, options, usable = budget.harvest, budget.options, _power(budget.usable_uw)
    return [
        f"Harvest   {_power(harvest.power_uw)} µW ({harvest.origin}: {harvest.source})",
        f"Usable    {usable} µW, if the regulator passes {options.efficiency:.0%}",
        f"Battery   {options.battery_mah:g} mAh at {options.battery_v:g} V, with no self-discharge",
        "",
    ]


def _cheapest(budget: Budget) -> Balance:
    """The last balance is the accelerometer's, which is only there to compare with."""
    return min(budget.balances[:-1], key=lambda each: each.total_uw)


def _lasts(balance: Balance) -> str:
    return "not needed" if balance.neutral else _duration(balance.battery_days)


def _row(balance: Balance, extras: list[str]) -> list[str]:
    spent, others = balance.spent, [getattr(balance, f"{name}_uw") for name in extras]
    powers = (spent.sensing_uw, spent.radio_uw, spent.sleep_uw, *others, balance.total_uw)
    awake = f"{balance.awake_share:.1%}"
    return [
        balance.design.name,
        f"{balance.design.rate_hz:.3g}",
        awake,
        *map(_power, powers),
        _lasts(balance),
    ]


def _verdict(budget: Budget) -> str:
    neutral = [each.design.name for each in budget.balances if each.neutral]
    if neutral:
        return f"Energy-neutral only for as long as this harvest lasts: {', '.join(neutral)}."
    best = _cheapest(budget)
    share = budget.usable_uw / best.total_uw
    return f"Not energy-neutral: the harvest covers {share:.1%} of the {best.design.name} design."


def _power(power_uw: float) -> str:
    return f"{power_uw:.2f}" if power_uw < 1000 else f"{power_uw:.0f}"


def _duration(days: float) -> str:
    if days < 2:
        return f"{days * 24:.1f} hours"
    return f"{days:.0f} days" if days < 730 else f"{days / 365.25:.1f} years"
