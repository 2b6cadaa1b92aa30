"""Warns of a bad signal within seconds, while there is still time to stop and mend it."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from piezonode.storage.sample_frames import MISSED
from piezosense.connect.capture.saving import MANY_CLIPPED_SHARE, MANY_FILLED_SHARE
from piezosense.connect.capture.take import Frame, Layout, is_clipped
from piezosense.errors import warn
from piezosense.signal.faults import MAINS_HZ, Hum

_BLOCK_S = 4.0
# As much as a walk gives a beam harvester.
_HEAVY_HUM_V = 0.02


class EarlyWarnings:
    """Judges each few seconds of frames, and warns once of each fault."""

    def __init__(self, layout: Layout) -> None:
        self._layout = layout
        self._frames: list[Frame] = []
        self._told: set[str] = set()

    def add(self, frame: Frame) -> None:
        self._frames.append(frame)
        if len(self._frames) * self._layout.frame_s < _BLOCK_S:
            return
        frames, self._frames = self._frames, []
        for fault, message in self._faults(frames):
            if fault not in self._told:
                self._told.add(fault)
                warn(f"{message} Ctrl-C stops, and keeps what was recorded.")

    def _faults(self, frames: list[Frame]) -> Iterator[tuple[str, str]]:
        layout = self._layout
        counts = np.concatenate([frame.counts for frame in frames])
        counts = counts[counts[:, 0] != MISSED]
        due = (frames[-1].sequence - frames[0].sequence + 1) * layout.frame_samples
        if (lost := 1 - len(counts) / max(due, 1)) > MANY_FILLED_SHARE:
            yield "lost", f"{lost:.0%} of the samples are late or lost. Lower --sample-rate."
            return
        shares = is_clipped(counts, layout).mean(axis=0)
        for name, values, share in zip(layout.columns, counts.T, shares, strict=True):
            if share > MANY_CLIPPED_SHARE:
                remedy = "`piezosense doctor` checks the wiring; a strong signal needs a divider."
                yield (
                    f"{name} clips",
                    f"{name} is clipping, in {share:.0%} of its samples. {remedy}",
                )
            # A bridge rests at exactly zero, and has no bias for hum to ride on.
            elif name.endswith("ac_v") and not np.ptp(values):
                yield "flat", f"{name} is flat. Check the harvester's leads, and the pin."
            elif name.endswith("ac_v") and (mains_hz := self._heavy_hum_hz(values)):
                remedy = "Twist the harvester's leads, and unplug the laptop's charger."
                yield "hum", f"{name} has heavy mains hum, at {mains_hz} Hz. {remedy}"

    def _heavy_hum_hz(self, counts: NDArray[np.int16]) -> int | None:
        volts, hum = (
            counts.astype(np.float64) * self._layout.volts_per_count,
            Hum(self._layout.rate_hz),
        )
        hum.add(volts)
        heavy = (each for each in MAINS_HZ if hum.share(each) * volts.var() > _HEAVY_HUM_V**2)
        return next(heavy, None)
