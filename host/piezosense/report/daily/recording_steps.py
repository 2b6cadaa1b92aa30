"""A recording's steps for its report, and a check on where it is taken to have been worn."""

import warnings
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from piezosense import tasks
from piezosense.data.dataset import Entry
from piezosense.data.recording import Recording
from piezosense.errors import InputError
from piezosense.fitness.step_settings import RUNNING_RATE_HZ, StepOptions, step_settings
from piezosense.fitness.steps import CountOptions, StepCount, count_steps
from piezosense.learning.model import Model
from piezosense.report.daily.options import ReportOptions
from piezosense.report.daily.wording import duration

PLACES = {"insole": "in a shoe", "body": "on the body"}
_TASKS_WITH_STEPS = (*tasks.ACTIVITY_TASKS, "calories", "gait")
# Two counts that differ by less than this share, or this many steps, agree.
_SAME_SHARE, _SAME_STEPS = 0.05, 4


class RecordingSteps:
    """From one pass over a recording: its `count`, any `doubts`, and the start and end of each of
    its `stretches_s`. The placement is that of --placement, or the index, or else the model.
    """

    def __init__(
        self, chunks: Iterable[Recording], entry: Entry, model: Model, options: ReportOptions
    ) -> None:
        self.count: StepCount | None = None
        self.doubts: list[str] = []
        self.stretches_s: list[tuple[float, float]] = []
        self._most_variance = -1.0
        watched = map(self._watch, chunks)
        if model.task in _TASKS_WITH_STEPS:
            try:
                self._count(watched, entry, model, options)
            except InputError as error:
                self.doubts.append(f"The report has no steps for {entry.file}. {error}")
        for _ in watched:
            pass

    def _watch(self, chunk: Recording) -> Recording:
        self.stretches_s += [(part.start_s, part.end_s) for part in chunk.segments()]
        if (variance := sum(map(np.var, chunk.channels.values()))) > self._most_variance:
            self._most_variance, self._liveliest = float(variance), chunk
        return chunk

    def _count(
        self, chunks: Iterator[Recording], entry: Entry, model: Model, options: ReportOptions
    ) -> None:
        first, site = next(chunks), options.site
        if site is None and model.inputs[0] in first.channels:
            site = model.inputs[0].rpartition(".")[0]
        stated = options.placement or entry.placement
        count = count_steps(
            chain([first], chunks), CountOptions(site=site), stated or model.placement
        )
        self.count = count
        if not model.placement:
            return
        made_for = step_settings(RUNNING_RATE_HZ, count.inputs, StepOptions(), model.placement)
        if not stated:
            self.doubts += _other_count(self._liveliest, count, site)
        elif made_for.placement != count.settings.placement:
            self.doubts.append(
                f'The placement is "{stated}", but the model was made for "{model.placement}", so '
                "its labels may be wrong."
            )


def _other_count(chunk: Recording, count: StepCount, site: str | None) -> Iterator[str]:
    """A doubt, if `steps` would take the signal for another placement's than the model's."""
    with warnings.catch_warnings(action="ignore"):
        own = count_steps(chunk, CountOptions(site=site))
    steps, place = count.between(chunk.start_s, chunk.end_s).steps, own.settings.placement
    differs = abs(own.steps - steps) > max(_SAME_STEPS, _SAME_SHARE * steps)
    if place != count.settings.placement and differs:
        yield (
            f"{chunk.name} looks as if it was worn {PLACES[place]}, but the model's placement is "
            f"{PLACES[count.settings.placement]}. The report follows the model, and counts "
            f"{steps:,} steps in {duration(chunk.duration_s)} where the signal alone gives "
            f"{own.steps:,}. Choose a model for where it was worn, or pass --placement."
        )
