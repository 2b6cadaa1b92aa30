"""Sends pulses through a modelled or recorded channel, to see how many are read rightly."""

from collections.abc import Iterator

import numpy as np

from piezosense.physics.channel import Channel
from piezosense.radio.pulse.bursts import SLOT_S
from piezosense.radio.pulse.calibration import Calibration, fit_calibration
from piezosense.radio.pulse.plan import Plan
from piezosense.radio.pulse.reader import level_posterior


def send_windows(
    plan: Plan, channel: Channel, windows: int, first_level: int = 0
) -> Iterator[tuple[int, dict[int, float]]]:
    """Each level's index in turn, with the RSSI by slot. Windows follow with no pause between."""
    for window in range(windows):
        level = (first_level + window) % len(plan.levels_dbm)
        heard: dict[int, float] = {}
        for slot in range(plan.slots):
            tx_dbm = plan.levels_dbm[-1 if plan.is_reference(slot) else level]
            rssi_dbm = channel.rssi_dbm((window * plan.slots + slot) * SLOT_S, tx_dbm)
            if rssi_dbm is not None:
                heard[slot] = rssi_dbm
        yield level, heard


def levels_read(
    plan: Plan,
    channel: Channel,
    windows: int,
    calibration: Calibration | None = None,
    first_level: int = 0,
) -> list[bool]:
    """For each window, whether the most probable level is the one sent. Silence is wrong."""
    right, weakest_dbm = [], 0.0
    for level, heard in send_windows(plan, channel, windows, first_level):
        weakest_dbm = min([weakest_dbm, *heard.values()])
        chances = level_posterior(plan, heard, calibration, weakest_dbm)
        right.append(chances is not None and int(chances.argmax()) == level)
    return right


def calibrate_on(plan: Plan, channel: Channel, windows: int) -> Calibration:
    """A calibration from windows whose levels are known."""
    certain = np.eye(len(plan.levels_dbm))
    sent = send_windows(plan, channel, windows)
    return fit_calibration(plan, ((certain[level], heard) for level, heard in sent))
