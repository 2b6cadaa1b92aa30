"""A recording on the terminal, while it is made and once it is saved."""

from collections import deque
from collections.abc import Mapping, Sequence

import numpy as np
from rich.table import Table
from rich.text import Text

from piezonode.storage.sample_frames import MISSED
from piezosense.connect.capture.guides import Cue
from piezosense.connect.capture.saving import Saved
from piezosense.connect.capture.take import Frame, Layout, is_clipped
from piezosense.report.terminal import printable, text_table

_SHOWN_S = 4.0
_BARS = "▁▂▃▄▅▆▇█"
_ASCII_BARS = "_.,-~=*^"
# So that a still harvester's noise is not drawn at full height.
_LEAST_SPAN_COUNTS = 50
_MARGIN_COLUMNS = 28


class LiveSignal:
    """The last few seconds of each input, under what the wearer should be doing."""

    def __init__(self, keys: Mapping[str, str]) -> None:
        self._keys = keys
        self._frames: deque[Frame] = deque()
        self._lost_frames = 0
        self._now: tuple[tuple[Frame, ...], Layout, Cue] | None = None

    def add(self, frame: Frame, layout: Layout, cue: Cue) -> None:
        if self._frames:
            self._lost_frames += frame.sequence - self._frames[-1].sequence - 1
        self._frames.append(frame)
        if len(self._frames) * layout.frame_s > _SHOWN_S:
            self._frames.popleft()
        # One assignment, because another thread draws.
        self._now = (tuple(self._frames), layout, cue)

    def draw(self, width: int, *, ascii_only: bool = False) -> Text:
        if self._now is None:
            return Text("Starting the board...")
        frames, layout, cue = self._now
        time_s = (frames[-1].sequence + 1) * layout.frame_s
        clock = f"{time_s:.0f} s" if cue.ends_s is None else f"{cue.ends_s - time_s:.0f} s left"
        text = Text.assemble((printable(cue.prompt), "bold green" if cue.label else "bold"))
        text.append(f"   {clock}")
        if self._lost_frames:
            text.append(f"   {self._lost_frames * layout.frame_s:.1f} s lost", "red")
        counts = np.concatenate([frame.counts for frame in frames])
        counts = counts[counts[:, 0] != MISSED]
        bars = _ASCII_BARS if ascii_only else _BARS
        name_width = max(5, *map(len, layout.columns)) + 1
        room = width - _MARGIN_COLUMNS - name_width
        for index, column in enumerate(layout.columns if len(counts) else ()):
            trace = _trace(counts[:, index], room, bars, layout.volts_per_count)
            text.append(f"\n{column:{name_width}}{trace}")
            if is_clipped(counts, layout)[:, index].any():
                text.append(" CLIPS", "red")
        hints = [f"{key} {printable(label)}" for key, label in self._keys.items()]
        hints += ["space pause", "q finish"] if hints else ["Ctrl-C finishes early"]
        return text.append("\n" + "   ".join(hints), "dim")


def _trace(counts: np.ndarray, width: int, bars: str, volts_per_count: float) -> str:
    values = counts.astype(float)
    middle, span = (values.max() + values.min()) / 2, max(np.ptp(values), _LEAST_SPAN_COUNTS)
    parts = np.array_split(values - middle, min(max(width, 10), len(values)))
    peaks = np.array([part[np.argmax(abs(part))] for part in parts])
    levels = np.clip((peaks / span + 0.5) * len(bars), 0, len(bars) - 1).astype(int)
    low_v, high_v = values.min() * volts_per_count, values.max() * volts_per_count
    return f"{''.join(bars[level] for level in levels)} {low_v:+.2f} to {high_v:+.2f} V"


def saved_table(saved: Sequence[Saved]) -> Table:
    headings = ("File", "Label", "Origin", "Seconds", "Gaps", "Interpolated", "Clipped")
    rows = [
        (
            *(each.entry.file, each.entry.label, each.entry.origin, f"{each.duration_s:.1f}"),
            *(len(each.gaps), each.filled_samples, each.clipped_samples),
        )
        for each in saved
    ]
    return text_table(headings, rows, left=3)
