"""A mode's spending on some hardware, against a harvest and beside an accelerometer's."""

import math
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from piezosense.board.definition import Board, board_names, load_board
from piezosense.board.power_profile import (
    C_PROFILE,
    C_TOP_DBM,
    MODELLED,
    STORE_FIGURES,
    USUAL_RATE_HZ,
    Figures,
    board_figures,
    c_figures,
    c_sample_ms,
    is_assumed,
    journal_uw,
    make_profile,
    sensortag_figures,
    store_losses_uw,
    with_overrides,
)
from piezosense.board.pulses import PulseBuild, offered_levels, slot_count
from piezosense.board.workload import workload
from piezosense.data.dataset import Dataset
from piezosense.errors import InputError
from piezosense.options import option, require_choice, require_range
from piezosense.physics.budget import (
    ACCELEROMETER_UW_PER_HZ,
    MAX_DATA_BYTES,
    SENSORTAG,
    Design,
    Spending,
    battery_days,
    spending,
    streaming_design,
)
from piezosense.physics.harvest import Harvest, activity_harvest, dataset_harvest
from piezosense.radio.beacon.settings import DEFAULT_REPEATS, advert_interval_ms
from piezosense.signal.power import LOAD_OHM

MODES = ("ac", "capacitor", "pulse", "stream")
# The firmware whose time stands for that of a design with none of its own.
_LIKE = {"stream": "record", "accelerometer": "ac"}
_JOURNALLED = ("ac", "capacitor")
# A payload less the three bytes of flags that the paper's 19 bytes of protocol include.
_PULSE_BYTES = 24


@dataclass(frozen=True)
class BudgetOptions:
    """The node, its hardware, its harvest and its battery."""

    mode: str | None = option(None, "ac, capacitor, pulse, or stream (every sample). Default: all.")
    rate_hz: float | None = option(None, "Samples a second. Default: 50.", flag="--rate")
    window_s: float = option(5.0, "Seconds in a window.", flag="--window")
    channels: int = option(1, "ADC channels: 1, or 3 behind a bridge.")
    adverts: int | None = option(None, "Adverts a window. Default: as the firmware sends.")
    data_bytes: int | None = option(None, "Data in an advert, 0 to 28 bytes.", flag="--bytes")
    profile: str = option("sensortag", "The older spelling of --board.")
    overrides: tuple[str, ...] = option(
        (), "Replace a figure of the profile, as sleep_ua=20. Repeat it.", flag="--set"
    )
    activity: str | None = option(None, "The activity that harvests. Default: walking, or all.")
    harvester: str = option("insole", "With no recording: insole, inertial or beam.")
    harvest_uw: float | None = option(None, "The harvest in µW, if you know it.")
    capacitance_uf: float = option(470.0, "The recording's capacitor in µF.", flag="--capacitance")
    load_ohm: float = option(LOAD_OHM, "The resistor across which its ac_v was measured.")
    efficiency: float = option(0.8, "The share of the harvest that the regulator passes on.")
    battery_mah: float = option(225.0, "The battery's capacity; a CR2032's by default.")
    battery_v: float = option(3.0, "The battery's voltage.")
    journal: bool = option(
        True, "On a board, the node writes its journal and accepts connections to fetch it."
    )

    def __post_init__(self) -> None:
        require_choice("--mode", self.mode, MODES)
        require_range("--sample-rate", self.rate_hz, 0.01, 10_000)
        require_range("--window", self.window_s, 1, 3600)
        require_range("--channels", self.channels, 1, 8)
        require_range("--adverts", self.adverts, 0, 10_000)
        require_range("--bytes", self.data_bytes, 0, MAX_DATA_BYTES)
        require_range("--harvest-uw", self.harvest_uw, 0, 1e7)
        require_range("--capacitance", self.capacitance_uf, 0.1, 1e7)
        require_range("--load-ohms", self.load_ohm, 1, 1e8)
        require_range("--efficiency", self.efficiency, 0, 1)
        require_range("--battery-mah", self.battery_mah, 0.001, 1e6)
        require_range("--battery-v", self.battery_v, 0.1, 50)
        if self.mode == "capacitor" and self.rate_hz is not None:
            raise InputError("The capacitor mode reads once a window. Set --window, not a rate.")


@dataclass(frozen=True)
class Balance:
    """One design. Its battery lasts for ever if it is energy-neutral.

    `losses_uw` is of the circuit around the chip, where the figures describe one.
    """

    design: Design
    spent: Spending
    battery_days: float
    awake_share: float = 0.0
    losses_uw: float = 0.0
    journal_uw: float = 0.0

    @property
    def total_uw(self) -> float:
        return self.spent.total_uw + self.journal_uw + self.losses_uw

    @property
    def neutral(self) -> bool:
        return math.isinf(self.battery_days)

    def to_json(self) -> dict[str, Any]:
        design = {key: getattr(self.design, key) for key in ("rate_hz", "window_s", "adverts")}
        power = asdict(self.spent) | {
            name: getattr(self, name) for name in ("journal_uw", "losses_uw", "total_uw")
        }
        days = None if self.neutral else self.battery_days
        verdict = {"energy_neutral": self.neutral, "battery_days": days}
        return {
            "mode": self.design.name,
            **design,
            "awake_share": self.awake_share,
            **power,
            **verdict,
        }


@dataclass(frozen=True)
class Budget:
    """`balances` has each mode that was asked for, and then the accelerometer design."""

    options: BudgetOptions
    profile: str
    figures: Figures
    harvest: Harvest
    balances: tuple[Balance, ...]

    @property
    def usable_uw(self) -> float:
        return self.harvest.power_uw * self.options.efficiency

    def to_json(self) -> dict[str, Any]:
        return {
            "profile": self.profile,
            "can_be_flashed": self.profile not in (SENSORTAG.name, C_PROFILE),
            "origin": self.harvest.origin,
            "harvest": asdict(self.harvest) | {"usable_uw": self.usable_uw},
            "battery": {"mah": self.options.battery_mah, "volts": self.options.battery_v},
            "designs": [balance.to_json() for balance in self.balances],
            "figures": {k: asdict(v) | {"assumed": is_assumed(v)} for k, v in self.figures.items()},
        }


def energy_budget(
    options: BudgetOptions | None = None,
    dataset: Dataset | None = None,
    *,
    harvest: Harvest | None = None,
    with_store: bool = False,
) -> Budget:
    """What a node spends on sensing, radio and sleep, and whether its harvest covers that.

    The losses of a store and its regulator count `with_store`, and always for the C library.
    """
    options = options or BudgetOptions()
    board = _board(options.profile)
    runs_c = board is None and options.profile == C_PROFILE
    figures = board_figures(board) if board else c_figures() if runs_c else sensortag_figures()
    with_store |= runs_c
    figures = with_overrides(
        figures | (STORE_FIGURES if with_store else {}), options.overrides, board
    )
    profile, harvest = make_profile(figures, board), harvest or _harvest(options, dataset)
    can_pulse = board is None or len(board.tx_levels_dbm) > 1
    modes = [options.mode] if options.mode else [m for m in MODES if m != "pulse" or can_pulse]
    balances = []
    for design in [*(_design(mode, options, board) for mode in modes), _accelerometer(options)]:
        mode = _LIKE.get(design.name, design.name)
        if runs_c:
            profile = replace(profile, sample_ms=c_sample_ms(figures, mode, design.channels))
        elif board and figures["sample_ms"].source == MODELLED:
            awake_ms = workload(board, mode, design.rate_hz, design.channels).awake_ms
            profile = replace(profile, sample_ms=awake_ms)
        has_journal = options.journal and "flash_ma" in figures and mode in _JOURNALLED
        # MicroPython's adverts can always be scanned.
        listens = has_journal or (board and board.runtime == "micropython")
        spent = spending(profile if listens else replace(profile, listen_ms=0), design)
        writing_uw = journal_uw(figures) if has_journal else 0.0
        usable_uw = harvest.power_uw * options.efficiency
        dividers = 0 if design.sensor_uw else design.channels
        losses_uw = store_losses_uw(figures, dividers) if with_store else 0.0
        battery = options.battery_mah, options.battery_v
        days = battery_days(spent.total_uw + writing_uw + losses_uw, usable_uw, *battery)
        awake_share = min(1.0, design.rate_hz * profile.sample_ms / 1000)
        balances.append(Balance(design, spent, days, awake_share, losses_uw, writing_uw))
    return Budget(options, profile.name, figures, harvest, tuple(balances))


def compare_boards(budget: Budget) -> list[Budget]:
    """The same node and harvest on each board that can be flashed with it."""
    pulses = budget.options.mode == "pulse"
    names = [
        name for name in board_names() if not pulses or len(load_board(name).tx_levels_dbm) > 1
    ]
    return [
        energy_budget(replace(budget.options, profile=name, overrides=()), harvest=budget.harvest)
        for name in names
    ]


def _board(name: str) -> Board | None:
    if not Path(name).is_file():
        require_choice("--board", name, [*board_names(), C_PROFILE, SENSORTAG.name])
    return None if name in (SENSORTAG.name, C_PROFILE) else load_board(name)


def _harvest(options: BudgetOptions, dataset: Dataset | None) -> Harvest:
    if options.harvest_uw is not None:
        if dataset or options.activity:
            raise InputError("--harvest-uw is the harvest. Leave out the recording and --activity.")
        return Harvest(options.harvest_uw, "given", "set by you")
    if dataset is None:
        return activity_harvest(options.activity or "walking", options.harvester)
    return dataset_harvest(dataset, options.capacitance_uf, options.load_ohm, options.activity)


def _design(mode: str, options: BudgetOptions, board: Board | None) -> Design:
    rate_hz, window_s, channels = (
        options.rate_hz or USUAL_RATE_HZ,
        options.window_s,
        options.channels,
    )
    if mode == "stream":
        return streaming_design(rate_hz, window_s, channels)
    if mode == "capacitor":
        design = Design(mode, 1 / window_s, window_s, 1, MAX_DATA_BYTES, adverts=DEFAULT_REPEATS)
    elif mode == "pulse":
        # The dearest case, in which the activity's own pulses are as strong as the references.
        top_dbm = C_TOP_DBM if options.profile == C_PROFILE else 0
        top_dbm = offered_levels(board, None)[-1] if board else top_dbm
        slots = slot_count(window_s, PulseBuild())
        design = Design(mode, rate_hz, window_s, 1, _PULSE_BYTES, adverts=slots, tx_dbm=top_dbm)
    else:
        # The ac mode's windows half overlap.
        adverts = round(window_s * 1000 / advert_interval_ms(window_s / 2))
        design = Design(mode, rate_hz, window_s, channels, MAX_DATA_BYTES, adverts=adverts)
    given: dict[str, Any] = {"adverts": options.adverts, "data_bytes": options.data_bytes}
    return replace(design, **{name: value for name, value in given.items() if value is not None})


def _accelerometer(options: BudgetOptions) -> Design:
    """The ac mode with three axes of an accelerometer in place of the harvester's signal."""
    design = _design("ac", options, None)
    sensor_uw = ACCELEROMETER_UW_PER_HZ * design.rate_hz
    return replace(design, name="accelerometer", channels=3, sensor_uw=sensor_uw)
