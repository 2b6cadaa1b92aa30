"""A study as CSV tables and as JSON. Each row carries its origin and its protocol."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from piezosense.study import Study
from piezosense.study.design import Design, Experiment, Score
from piezosense.study.plan import Experiments

Row = tuple[object, ...]

_CHOICES = ("features", "select", "keep_features", "classifier", "max_nodes")
_DESIGN = (*_CHOICES, "rate_hz", "window_s", "on_board")
_SOURCE = ("origin", "protocol")
_SCORE = ("balanced_accuracy", "accuracy", "windows", "training_minutes", "training_people")
_COSTS = ("power_uw", "loop_turns_per_s", "nodes", "weights")
_CURVE = ("limit", "growth_per_hz", "critical_hz", "extrapolated", "rms_error")


@dataclass(frozen=True)
class Table:
    header: tuple[str, ...]
    rows: Callable[[Study], Iterator[Row]]

    def to_json(self, study: Study) -> list[dict[str, Any]]:
        return [dict(zip(self.header, row, strict=True)) for row in self.rows(study)]


def _design(design: Design) -> Row:
    choices = (getattr(design, name) for name in _CHOICES)
    return *choices, design.sample_rate_hz, design.window_s, design.options.on_board


def _rounded(*numbers: float) -> Row:
    return tuple(round(number, 4) for number in numbers)


def _scored(study: Study, experiment: Experiment, *cells: object) -> Row:
    return *_design(experiment.design), *cells, study.origin, study.scores[experiment].protocol


def _score(score: Score) -> Row:
    training = score.training_s / 60, score.training_people
    return _rounded(score.balanced_accuracy, score.accuracy, score.windows, *training)


def _comparison(name: str) -> Table:
    def rows(study: Study) -> Iterator[Row]:
        experiments: Experiments = getattr(study.plan, name)
        return (_scored(study, each, *_score(score)) for each, score in study.results(experiments))

    return Table((*_DESIGN, *_SCORE, *_SOURCE), rows)


def _sensors(study: Study) -> Iterator[Row]:
    for each, score in study.results(study.plan.sensors):
        yield _scored(study, each, *_score(score), *_rounded(study.priced(each.design).power_uw))


def _recall(study: Study) -> Iterator[Row]:
    for each, score in study.results(study.plan.sensors):
        for label, recall in score.recall.items():
            yield _scored(study, each, label, *_rounded(recall))


def _people(study: Study) -> Iterator[Row]:
    for each, score in study.results(study.plan.people):
        for (person, share), counts in zip(score.by_person.items(), score.confusions, strict=True):
            yield _scored(study, each, person, *_rounded(share), int(counts.sum()))


def _rate_curves(study: Study) -> Iterator[Row]:
    for title, curve in study.rate_curves.items():
        design = study.series(study.plan.rates)[title][0][0].design
        fit = _rounded(curve.limit, curve.growth_per_hz, curve.critical_hz)
        quality = curve.extrapolated, *_rounded(curve.rms_error)
        source = study.origin, study.cohort.protocol
        yield design.features, design.classifier, design.window_s, *fit, *quality, *source


def _front(study: Study) -> Iterator[Row]:
    for each in sorted(study.candidates, key=lambda candidate: candidate.costs):
        numbers = _rounded(each.balanced_accuracy, each.power_uw)
        work = (
            (round(each.turns_per_s), each.nodes, each.weights) if each.turns_per_s else [None] * 3
        )
        verdict = each in study.front, each == study.recommended and not study.near_chance
        yield _scored(study, Experiment(each.design), *numbers, *work, *verdict)


def _gains(study: Study) -> Iterator[Row]:
    for features, gains in study.gains.items():
        kept = study.kept_by_cfs(features)
        for name, bits in gains.items():
            share = round(kept.get(name, 0), 4) if kept else None
            yield features, name, *_rounded(bits), share, study.origin


TABLES = {
    "classifiers": _comparison("classifiers"),
    "gains": Table(("features", "feature", "gain_bits", "cfs_share_of_folds", "origin"), _gains),
    "sensors": Table((*_DESIGN, *_SCORE, "power_uw", *_SOURCE), _sensors),
    "recall": Table((*_DESIGN, "label", "recall", *_SOURCE), _recall),
    "rates": _comparison("rates"),
    "rate-curves": Table(("features", "classifier", "window_s", *_CURVE, *_SOURCE), _rate_curves),
    "windows": _comparison("windows"),
    "training": _comparison("training"),
    "people": Table((*_DESIGN, "subject", "balanced_accuracy", "windows", *_SOURCE), _people),
    "splits": _comparison("splits"),
    "front": Table(
        (*_DESIGN, "balanced_accuracy", *_COSTS, "on_front", "recommended", *_SOURCE), _front
    ),
}
