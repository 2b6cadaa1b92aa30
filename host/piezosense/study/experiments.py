"""Runs the experiments that the cache does not have, in parallel."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from piezosense.errors import InputError
from piezosense.learning.examples import Examples
from piezosense.learning.splits import Split, make_split
from piezosense.progress import progress
from piezosense.signal.feature_sets import FEATURE_SETS
from piezosense.signal.sensors import Sensors
from piezosense.study.cache import ScoreCache
from piezosense.study.cohort import Cohort
from piezosense.study.design import Design, Experiment, Score
from piezosense.study.folds import run_fold, score_folds, with_share
from piezosense.study.options import StudyOptions
from piezosense.tasks.activity.windows import Framing

# Experiments run in batches: enough to keep a cluster busy, and no more than memory holds.
_BATCH_EXPERIMENTS = 40
_BATCH_BYTES = 2**29
# Bounds the memory of windows in floating point.
_FEATURE_SAMPLES = 2**22


@dataclass(frozen=True, eq=False)
class _Ready:
    experiment: Experiment
    examples: Examples
    split: Split


@dataclass(eq=False)
class Bench:
    """`skipped` has the reason for each experiment that the recordings cannot support."""

    cohort: Cohort
    options: StudyOptions
    cache: ScoreCache
    scores: dict[Experiment, Score] = field(default_factory=dict)
    skipped: dict[Experiment, str] = field(default_factory=dict)
    reused: int = 0

    def run(self, experiments: Iterable[Experiment]) -> None:
        """Call it inside `running_on`."""
        waiting = []
        for experiment in experiments:
            if score := self.cache.get(experiment):
                self.scores[experiment] = score
                self.reused += 1
            else:
                waiting.append(experiment)
        with progress("Comparing", len(waiting)) as advance:
            for batch in _in_batches(self._prepare(waiting)):
                for experiment, score in self._cross_validate(batch):
                    self.cache.put(experiment, score)
                    self.scores[experiment] = score
                    advance(1)

    def _prepare(self, experiments: list[Experiment]) -> Iterator[_Ready]:
        """Experiments that share windows come together, so that those are cut only once."""
        groups: dict[tuple[Framing, Sensors, bool], list[Experiment]] = {}
        for each in experiments:
            options = each.design.options
            groups.setdefault(
                (each.design.framing, options.sensors, options.rejects_hum), []
            ).append(each)
        for key, group in groups.items():
            try:
                windows = self.cohort.cut(*key)
                honest = self._honest_split(windows)
            except InputError:
                self.skipped |= dict.fromkeys(group, "the recordings are too short for it")
                continue
            tables: dict[str, Examples] = {}
            for each in group:
                design, examples = each.design, windows
                if not design.options.on_board:
                    if design.features not in tables:
                        tables[design.features] = feature_table(windows, design)
                    examples = tables[design.features]
                split = make_split(windows, "shuffled") if each.shuffled else honest
                split = with_share(split, windows, each.share, self.options.seed)
                yield _Ready(each, examples, split)

    def _honest_split(self, windows: Examples) -> Split:
        # A score over fewer labels, or on an easier kind of split, would look like a gain.
        split = make_split(windows, self.options.split)
        same_kind = split.protocol.split(",")[0] == self.cohort.protocol.split(",")[0]
        if windows.labels != self.cohort.windows.labels or not same_kind:
            raise InputError("These windows cannot be compared with the others.")
        return split

    def _cross_validate(self, batch: list[_Ready]) -> Iterator[tuple[Experiment, Score]]:
        from joblib import Parallel, delayed

        seed = self.options.seed
        results = Parallel(return_as="generator", batch_size=1)(
            delayed(run_fold)(
                ready.examples, *fold, replace(ready.experiment.design.options, seed=seed)
            )
            for ready in batch
            for fold in ready.split.folds
        )
        for ready in batch:
            design = ready.experiment.design
            names = FEATURE_SETS[design.features].names(
                design.sample_rate_hz, design.framing.length
            )
            folds = [next(results) for _ in ready.split.folds]
            yield (
                ready.experiment,
                score_folds(ready.experiment, ready.examples, ready.split, folds, names),
            )
        # joblib lets go of its workers' shared files only once its generator has ended.
        next(results, None)


def feature_table(windows: Examples, design: Design) -> Examples:
    """The windows, with the design's features in place of their samples."""
    chosen, rate_hz = FEATURE_SETS[design.features], design.sample_rate_hz
    parts = np.array_split(windows.values, 1 + windows.values.size // _FEATURE_SAMPLES)
    tables = [chosen.compute(chosen.sensors.in_units(part), rate_hz) for part in parts]
    return replace(windows, values=np.vstack(tables))


def _in_batches(prepared: Iterable[_Ready]) -> Iterator[list[_Ready]]:
    batch: list[_Ready] = []
    for ready in prepared:
        held = {each.examples for each in batch}
        full = len(batch) >= _BATCH_EXPERIMENTS or sum(x.values.nbytes for x in held) > _BATCH_BYTES
        if full and ready.examples not in held:
            yield batch
            batch = []
        batch.append(ready)
    if batch:
        yield batch
