"""A picture of a recording: its channels, their spectra, its labels and its detected steps."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from piezosense.data.recording import Floats, Recording, Span, merge_spans
from piezosense.errors import InputError
from piezosense.fitness.steps import StepCount, count_steps
from piezosense.output import PathLike
from piezosense.report.colours import INK, PALETTE, label_colours
from piezosense.report.plots import plot_file, plot_format
from piezosense.signal.counts import harvester_columns
from piezosense.signal.spectrum import RunningSpectrum, Spectrum

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 4000
_MOST_PANELS = 16
# Of the highest, so that a notch does not set the scale.
_LEAST_DENSITY = 1e-10
_MOST_NAMED_LABELS = 20
# More steps than this would merge into one band, so their rate is drawn instead.
_MOST_MARKED_STEPS = 600


class _Outline:
    """The least and the greatest value in each of a bounded number of bins, however long."""

    def __init__(self, first: Recording) -> None:
        self.name, self.names, self.rate_hz = first.name, list(first.channels), first.rate_hz
        self.spans: dict[Span, None] = {}
        self.time_s = np.empty(0)
        self.low = self.high = np.empty((0, len(self.names)))
        self.bin_s = 1 / first.rate_hz
        self.spectra = RunningSpectrum(harvester_columns(first))

    def add(self, chunk: Recording) -> Recording:
        self.spans |= dict.fromkeys(chunk.labels)
        self.spectra.add(chunk)
        values = np.column_stack([chunk.channels[name] for name in self.names])
        self.time_s = np.concatenate([self.time_s, chunk.time_s])
        self.low, self.high = np.vstack([self.low, values]), np.vstack([self.high, values])
        if len(self.time_s) > _MOST_POINTS:
            self._thin()
        return chunk

    def _thin(self) -> None:
        elapsed_s = self.time_s - self.time_s[0]
        while elapsed_s[-1] / self.bin_s > _MOST_POINTS:
            self.bin_s *= 2
        firsts = np.flatnonzero(np.diff(elapsed_s // self.bin_s, prepend=-1))
        self.time_s = self.time_s[firsts]
        self.low = np.minimum.reduceat(self.low, firsts)
        self.high = np.maximum.reduceat(self.high, firsts)

    def line(self, name: str) -> tuple[Floats, Floats]:
        """Times and values that zigzag between the extremes, with a break at each gap."""
        column = self.names.index(name)
        values = np.column_stack([self.low[:, column], self.high[:, column]]).ravel()
        gaps = 2 * (np.flatnonzero(np.diff(self.time_s) > 2.5 * self.bin_s) + 1)
        return np.insert(self.time_s.repeat(2), gaps, np.nan), np.insert(values, gaps, np.nan)


def plot_recording(
    recording: Recording | Iterable[Recording], path: PathLike, placement: str = ""
) -> None:
    """Draw a recording, or its chunks as they come. `placement` is the index's.

    Steps are left out where there is not one harvester, or too low a rate.
    """
    plot_format(path)
    outline, count = _read(
        iter([recording] if isinstance(recording, Recording) else recording), placement
    )
    panels = _panels(outline.names)
    spans = merge_spans(outline.spans, outline.rate_hz)
    heights = [0.12] * bool(spans) + [1.0] * len(panels) + [0.4] * bool(count)
    spectra = outline.spectra.by_channel()
    with plot_file(path, 11, 1.4 + min(1.7, 14 / len(panels)) * sum(heights)) as figure:
        widths = [3, 1] if spectra else [1]
        grid = figure.subplots(
            len(heights),
            len(widths),
            sharex="col",
            squeeze=False,
            height_ratios=heights,
            width_ratios=widths,
        )
        axes = grid[:, 0]
        if spectra:
            titles = [""] * bool(spans) + [*panels] + [""] * bool(count)
            _draw_spectra(grid[:, 1], [spectra.get(title) for title in titles])
        for axis, (title, names) in zip(axes[int(bool(spans)) :], panels.items(), strict=False):
            _draw_channels(axis, outline, title, names)
        if spans:
            _draw_labels(axes[0], spans)
        if count:
            _draw_steps(axes[-1], count, outline)
        axes[0].set_title(Path(outline.name).name)
        axes[-1].set_xlabel("time (s)")


def _read(chunks: Iterator[Recording], placement: str) -> tuple[_Outline, StepCount | None]:
    first = next(chunks)
    outline = _Outline(first)
    stream = map(outline.add, chain([first], chunks))
    count = count_steps(stream, worn_at=placement) if _can_count(first) else None
    for _ in stream:
        pass
    return outline, count


def _can_count(recording: Recording) -> bool:
    # Two samples say nothing of the signal's faults.
    with suppress(InputError), warnings.catch_warnings(action="ignore"):
        count_steps(recording.rows(0, 2))
        # Several harvesters on one wearer have no one count.
        return len(harvester_columns(recording)) < 2
    return False


def _panels(names: list[str]) -> dict[str, list[str]]:
    """An accelerometer's axes share a panel, as do a harvester's two ends. Voltages come first."""
    panels: dict[str, list[str]] = {}
    for name in sorted(names, key=lambda name: not name.endswith("_v")):
        site, dot, column = name.rpartition(".")
        shared = "acc (m/s²)" if column.startswith("acc_") else column
        shared = "a_v, b_v" if column in ("a_v", "b_v") else shared
        panels.setdefault(site + dot + shared, []).append(name)
    return dict(list(panels.items())[:_MOST_PANELS])


def _draw_channels(axis: "Axes", outline: _Outline, title: str, names: list[str]) -> None:
    for name, colour in zip(names, PALETTE if names[1:] else [INK], strict=False):
        axis.plot(*outline.line(name), color=colour, linewidth=0.6)
    if names[1:]:
        short = [name.rpartition(".")[2] for name in names]
        axis.legend(axis.lines, short, loc="upper left", bbox_to_anchor=(1, 1))
    axis.set_ylabel(title)
    axis.margins(x=0)


def _draw_spectra(axes: Iterable["Axes"], spectra: list[Spectrum | None]) -> None:
    """Each beside its channel."""
    drawn = []
    for axis, spectrum in zip(axes, spectra, strict=True):
        if spectrum is None:
            axis.set_axis_off()
            continue
        density = np.maximum(spectrum.density[0, 1:], spectrum.density.max() * _LEAST_DENSITY)
        axis.loglog(spectrum.frequency_hz[1:], density, color=INK, linewidth=0.8)
        axis.set_ylabel("V²/Hz")
        axis.minorticks_off()
        axis.xaxis.set_major_formatter("{x:g}")
        axis.yaxis.set_major_formatter("{x:.0e}")
        axis.margins(x=0)
        drawn.append(axis)
    drawn[-1].set_xlabel("frequency (Hz)")
    drawn[-1].tick_params(labelbottom=True)


def _draw_steps(axis: "Axes", count: StepCount, outline: _Outline) -> None:
    if count.steps <= _MOST_MARKED_STEPS:
        axis.vlines(count.step_s, 0, 1, color=INK, linewidth=0.8)
        axis.set(yticks=[], ylim=(-0.2, 1.2))
    else:
        span_s = outline.time_s[0], outline.time_s[-1] + outline.bin_s
        bins = int(np.clip((span_s[1] - span_s[0]) / 20, 1, 300))
        steps, edges_s = np.histogram(count.step_s, bins, span_s)
        axis.stairs(60 * steps / np.diff(edges_s), edges_s, color=INK)
        axis.set_ylabel("a minute")
    cadence = count.total.cadence_spm
    pace = f", {cadence:.0f} a minute on the move" if cadence else ""
    axis.set_title(f"{count.steps} steps{pace}", fontweight="normal", fontsize=9)
    axis.margins(x=0)


def _draw_labels(axis: "Axes", spans: tuple[Span, ...]) -> None:
    colours = label_colours(span.label for span in spans)
    bands = [
        axis.broken_barh(
            [(span.start_s, span.end_s - span.start_s) for span in spans if span.label == label],
            (0, 1),
            facecolor=colour,
        )
        for label, colour in colours.items()
    ]
    names = [label[:30] for label in colours][:_MOST_NAMED_LABELS]
    axis.figure.legend(bands[: len(names)], names, loc="outside lower center", ncols=5)
    axis.set_axis_off()
    axis.margins(x=0)
