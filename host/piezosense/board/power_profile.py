"""The power figures of some hardware, each with its source, and the user's overrides."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict

from piezosense.board.definition import POWER_FIGURES, Board, Figure
from piezosense.board.workload import workload
from piezosense.errors import InputError
from piezosense.physics.budget import SENSORTAG, Profile

Figures = dict[str, Figure]

_RADIO_TIMES = ("setup_ms", "tx_ms", "switch_ms", "finish_ms")
# The 150 µs between packets, and the time to notice that no request has begun.
_LISTEN_MS = 0.2
USUAL_RATE_HZ = 50.0
# A `sample_ms` with this source is worked out afresh for each design.
MODELLED = "modelled: the virtual board's count, here for the ac mode at 50 Hz"
# An nRF52840 that runs the library which `export` writes.
C_PROFILE = "nrf52840-c"
# On a Cortex-M4, from tools/benchmarks/c_library.py. A test holds them to the machine code.
INSTRUCTIONS_A_SAMPLE = {"ac": 1790, "capacitor": 225, "pulse": 80}
_DATA_SHEET = "nRF52840 product specification, section 5.2.1, typical at 3 V"
C_TOP_DBM = 8
STORE_FIGURES = {
    "regulator_ua": Figure(0.95, "LTC3588-1 data sheet: quiescent current in regulation"),
    "divider_mohm": Figure(6.9, "docs/hardware.md: 4.7 and 2.2 MΩ for each channel"),
    "leak_ua": Figure(0.5, "assumption: the diodes, the Zener and a small capacitor"),
    "leak_ua_per_f": Figure(20, "assumption: a supercapacitor that has settled"),
    "store_full_v": Figure(5.0, "assumption: under a supercapacitor's rating of 5.5 V"),
    "store_empty_v": Figure(3.0, "assumption: the regulator stops at its output's voltage"),
}


JOURNAL_FIGURES = {
    "journal_write_ms": Figure(61, "assumption: 45 ms to erase a sector, 11 to write, 5 of code"),
    "flash_ma": Figure(20, "assumption: a flash chip while it writes"),
}
_JOURNAL_WRITE_EVERY_S = 120


def c_figures() -> Figures:
    counted = "counted in an emulated Cortex-M4: docs/benchmarks.md"
    return {
        "supply_v": Figure(3.0, _DATA_SHEET),
        "sleep_ua": Figure(3.16, f"{_DATA_SHEET}: ION_RAMON_RTC"),
        "active_ma": Figure(3.3, f"{_DATA_SHEET}: ICPU0, at 64 MHz with DC/DC"),
        "tx_ma": Figure(6.4, f"{_DATA_SHEET}: 0 dBm with DC/DC"),
        "tx_max_ma": Figure(16.4, f"{_DATA_SHEET}: {C_TOP_DBM} dBm with DC/DC"),
        "clock_mhz": Figure(64, _DATA_SHEET),
        **{f"{k}_instructions": Figure(v, counted) for k, v in INSTRUCTIONS_A_SAMPLE.items()},
        "cycles_per_instruction": Figure(1.6, "assumption: loads and branches take two or three"),
        "wake_ms": Figure(0.02, "assumption: waking, and going back to sleep"),
        "adc_ms": Figure(0.042, "assumption: awake for a channel's 40 µs and its conversion"),
        "setup_ms": Figure(0.3, "assumption: the crystal and the Bluetooth stack start"),
        "tx_ms": Figure(SENSORTAG.tx_ms, "assumption: as on the SensorTag"),
        "switch_ms": Figure(0.15, "assumption: the radio changes channel"),
        "finish_ms": Figure(0.1, "assumption: the Bluetooth stack stops"),
    }


def c_sample_ms(figures: Mapping[str, Figure], mode: str, channels: int) -> float:
    """The time awake for each sample. Streaming is taken to cost what the pulse mode does."""
    value = {name: figure.value for name, figure in figures.items()}
    instructions = value.get(f"{mode}_instructions", value["pulse_instructions"])
    computing_ms = instructions * value["cycles_per_instruction"] / value["clock_mhz"] / 1000
    return value["wake_ms"] + channels * value["adc_ms"] + computing_ms


def store_losses_uw(figures: Mapping[str, Figure], channels: int, store_f: float = 0.0) -> float:
    """The regulator's own current, the dividers and leakage, halfway up the store's range."""
    value = {name: figures[name].value for name in STORE_FIGURES}
    middle_v = (value["store_full_v"] + value["store_empty_v"]) / 2
    leak_ua = value["leak_ua"] + value["leak_ua_per_f"] * store_f
    dividers_ua = channels * middle_v / value["divider_mohm"]
    return middle_v * (value["regulator_ua"] + leak_ua + dividers_ua)


def journal_uw(figures: Mapping[str, Figure]) -> float:
    """The flash chip, and the processor that waits for it in place of sleeping."""
    value = {name: figure.value for name, figure in figures.items()}
    writing_ua = 1000 * (value["active_ma"] + value["flash_ma"]) - value["sleep_ua"]
    share = value["journal_write_ms"] / 1000 / _JOURNAL_WRITE_EVERY_S
    return share * max(writing_ua, 0) * value["supply_v"]


def sensortag_figures() -> Figures:
    sources = dict.fromkeys(("sleep_uw", "sample_ms", "sample_uw"), "Lan et al. 2017, table 1")
    sources["extra_channel_uw"] = "Ma et al. 2022, table 2"
    sources["tx_uw_per_mw"] = "assumption: every TX level costs what the measured one does"
    return {
        name: Figure(value, sources.get(name, "Lan et al. 2017, table 3"))
        for name, value in asdict(SENSORTAG).items()
        if name not in ("name", "listen_ms")
    }


def board_figures(board: Board) -> Figures:
    borrowed = "assumption: as on the SensorTag"
    figures = dict(board.power) | {t: Figure(getattr(SENSORTAG, t), borrowed) for t in _RADIO_TIMES}
    if board.runtime != "blinka":
        cause = "the radio listens after each packet that can be scanned or connected to"
        figures |= JOURNAL_FIGURES | {"listen_ms": Figure(_LISTEN_MS, f"assumption: {cause}")}
    if "sample_ms" not in figures or is_assumed(figures["sample_ms"]):
        figures["sample_ms"] = Figure(workload(board, "ac", USUAL_RATE_HZ).awake_ms, MODELLED)
    return figures


def with_overrides(figures: Figures, texts: Sequence[str], board: Board | None) -> Figures:
    """`texts` are as the --set flag gives them: "sleep_ua=20"."""
    names = list(dict.fromkeys([*(POWER_FIGURES if board else ()), *figures]))
    figures = dict(figures)
    for text in texts:
        name, _, number = text.partition("=")
        try:
            value = float(number)
        except ValueError:
            value = math.nan
        if name not in names or not 0 <= value <= 1e9:
            raise InputError(
                f'--set cannot be "{text}". Give NAME=NUMBER, with one of: {", ".join(names)}.'
            )
        figures[name] = Figure(value, "set by you")
    for name in {"clock_mhz", "divider_mohm"} & figures.keys():
        if not figures[name].value:
            raise InputError(f"--set {name} must be above zero.")
    if (
        "store_full_v" in figures
        and figures["store_full_v"].value <= figures["store_empty_v"].value
    ):
        raise InputError("--set store_full_v must be above store_empty_v.")
    return figures


def is_assumed(figure: Figure) -> bool:
    return not figure.source or figure.source.startswith("assumption")


def make_profile(figures: Mapping[str, Figure], board: Board | None) -> Profile:
    """A board's profile from its figures; or with no board, the SensorTag's or the C library's."""
    values = {name: each.value for name, each in figures.items() if name not in STORE_FIGURES}
    if board is None and "supply_v" not in values:
        return Profile(SENSORTAG.name, **values)
    if board is None:
        values["sample_ms"] = c_sample_ms(figures, "ac", 1)
    elif missing := [name for name in POWER_FIGURES[:-1] if name not in values]:
        raise InputError(
            f"Board {board.name} has no {', '.join(missing)}. Add them to its [power] table, "
            f"or give each as --set {missing[0]}=NUMBER."
        )
    active_uw, tx_uw = (values[name] * values["supply_v"] * 1000 for name in ("active_ma", "tx_ma"))
    top_uw = values.get("tx_max_ma", values["tx_ma"]) * values["supply_v"] * 1000
    top_mw = 10 ** ((max(board.tx_levels_dbm, default=0) if board else C_TOP_DBM) / 10)
    return Profile(
        board.name if board else C_PROFILE,
        sleep_uw=values["sleep_ua"] * values["supply_v"],
        sample_uw=active_uw,
        extra_channel_uw=active_uw * SENSORTAG.extra_channel_uw / SENSORTAG.sample_uw,
        setup_uw=active_uw,
        tx_uw=tx_uw,
        tx_uw_per_mw=max(top_uw - tx_uw, 0) / (top_mw - 1) if top_mw > 1 else 0.0,
        switch_uw=active_uw,
        finish_uw=active_uw,
        listen_ms=values.get("listen_ms", 0.0),
        **{name: values[name] for name in ("sample_ms", *_RADIO_TIMES)},
    )
