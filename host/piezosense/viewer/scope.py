"""The latest minute of a board's frames, and what the scope shows of them."""

import math
from collections import deque
from dataclasses import replace
from typing import Any

import numpy as np

from piezonode.storage.sample_frames import MISSED
from piezosense.connect.capture.take import Frame, Layout, assemble, is_clipped
from piezosense.data.recording import Recording
from piezosense.signal.faults import MAINS_HZ, Hum
from piezosense.viewer.outline import outline

KEPT_S = 60.0
_SPECTRUM_S, _SPECTRUM_BLOCK_S = 4.0, 2.0
_FLOOR_V = 1e-6


class Scope:
    """One thread adds frames, and any may look. `ranges_v` is what the ADC can tell of a column."""

    def __init__(self, layout: Layout, ranges_v: dict[str, tuple[float, float]]) -> None:
        self.layout, self._ranges_v = layout, ranges_v
        self._frames: deque[Frame] = deque(maxlen=math.ceil(KEPT_S / layout.frame_s))
        self._samples = 0

    @property
    def now_s(self) -> float:
        """On the board's clock, from its first sample."""
        return (self._frames[-1].sequence + 1) * self.layout.frame_s if self._frames else 0.0

    def add(self, frame: Frame) -> None:
        self._frames.append(frame)
        self._samples += int(np.count_nonzero(frame.counts[:, 0] != MISSED))

    def since(self, start_s: float) -> Recording | None:
        """The signal from this time on, as far as it is kept, or None if there is none."""
        layout, first = self.layout, math.floor(start_s / self.layout.frame_s + 1e-6)
        frames = [frame for frame in self._frames.copy() if frame.sequence >= first]
        if (recording := assemble(frames, layout, "The signal", {}).recording) is None:
            return None
        opening = next(frame for frame in frames if (frame.counts[:, 0] != MISSED).any())
        skipped = int(np.argmax(opening.counts[:, 0] != MISSED))
        offset_s = opening.sequence * layout.frame_s + skipped / layout.rate_hz
        return replace(recording, time_s=recording.time_s + offset_s)

    def show(self, seconds: float) -> dict[str, Any]:
        """The last `seconds` of each column, with their faults and the first column's spectrum."""
        now_s, rate_hz = self.now_s, self.layout.rate_hz
        start_s = now_s - min(max(seconds, 0.1), KEPT_S)
        shown: dict[str, Any] = {"now_s": now_s, "rate_hz": rate_hz, "traces": []}
        shown["lost_share"] = max(1 - self._samples / max(now_s * rate_hz, 1), 0) if now_s else 0
        if (recording := self.since(min(start_s, now_s - _SPECTRUM_S))) is None:
            return shown
        latest = recording.rows(-round(_SPECTRUM_S * rate_hz), len(recording))
        volts = np.column_stack(list(latest.channels.values()))
        clipped = is_clipped(
            (volts / self.layout.volts_per_count).round().astype(np.int16), self.layout
        )
        for column, values, at_limit in zip(latest.channels, volts.T, clipped.T, strict=True):
            facts = {
                "channel": column,
                "range_v": self._ranges_v[column],
                "latest_v": float(values[-1]),
                "rms_v": float(values.std()),
                "clipped_share": float(at_limit.mean()),
            }
            shown["traces"].append(facts | outline(recording, column, start_s, now_s))
        return shown | _spectrum(volts[:, 0], rate_hz)


def _spectrum(volts: np.ndarray, rate_hz: float) -> dict[str, Any]:
    """Each frequency's RMS, and the stronger mains hum if there is one."""
    length = round(_SPECTRUM_BLOCK_S * rate_hz)
    if len(volts) < length:
        return {}
    from scipy.signal import welch

    frequencies_hz, power = welch(volts, rate_hz, nperseg=length, scaling="spectrum")
    hum = Hum(rate_hz)
    hum.add(volts)
    share, mains_hz = max((hum.share(each), each) for each in MAINS_HZ)
    found = {
        "mains_hz": mains_hz,
        "seen_hz": hum.alias_hz(mains_hz),
        "rms_v": float(volts.std()) * share**0.5,
    }
    rms_v = np.maximum(np.sqrt(power[1:]), _FLOOR_V).round(8)
    spectrum = {"frequency_hz": frequencies_hz[1:].tolist(), "rms_v": rms_v.tolist()}
    return {"spectrum": spectrum, "hum": found if share else None}
