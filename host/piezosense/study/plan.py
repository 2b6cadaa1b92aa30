"""The experiments behind each of a study's comparisons."""

from collections.abc import Iterable
from dataclasses import dataclass, fields, replace
from typing import Any

from piezosense.learning.float_classifiers import CLASSIFIERS
from piezosense.signal.sensors import Sensors
from piezosense.signal.window_statistics import require_samples
from piezosense.study.cohort import Cohort
from piezosense.study.design import Design, Experiment

Experiments = tuple[Experiment, ...]

# The thesis keeps 9 or 10 features by correlation, so as many are kept by gain.
_FEATURES_AND_SELECTIONS = (
    ("device",),
    ("original",),
    ("vibration",),
    ("thesis",),
    ("thesis", "cfs"),
    ("thesis", "gain", 10),
    ("power",),
    ("max-power",),
    ("accelerometer",),
    ("both",),
)
_RATES_HZ = (1.0, 2.0, 5.0, 10.0, 15.0, 25.0, 50.0, 100.0)
# A recording's clock may run a little slow, and still count as having its nominal rate.
_RATE_SLACK = 1.05
_WINDOWS_S = (1.0, 2.0, 3.0, 5.0, 7.0, 10.0)
_SHARES = (0.05, 0.15, 0.4, 1.0)
_SMALL_TREE_NODES = 31


@dataclass(frozen=True)
class Plan:
    """Each comparison varies one thing, and leaves the rest as the cohort has it.

    `candidates` are the designs that may be recommended: a board's, if the rate allows any.
    """

    classifiers: Experiments
    sensors: Experiments
    rates: Experiments
    windows: Experiments
    training: Experiments
    people: Experiments
    splits: Experiments
    candidates: Experiments

    @property
    def experiments(self) -> Experiments:
        """All of them, each once."""
        groups = (getattr(self, each.name) for each in fields(self))
        return tuple(dict.fromkeys(each for group in groups for each in group))


def make_plan(cohort: Cohort) -> Plan:
    def at_base(*choices: tuple[Any, ...]) -> list[Design]:
        designs = (Design(a, b, cohort.rate_hz, cohort.window_s, *rest) for a, b, *rest in choices)
        return [each for each in designs if each.possible and _has(cohort.sensors, each)]

    require_samples(cohort.windows.values.shape[-1])
    # The project's default, and the thesis's best, each on the harvester if there is one.
    own = at_base(("device", "forest"), ("thesis", "forest"), ("accelerometer", "forest"))[0]
    knn = at_base(("thesis", "knn"), ("accelerometer", "knn"))
    pair = [own, knn[0]]
    grid = at_base(*((a, kind, *b) for a, *b in _FEATURES_AND_SELECTIONS for kind in CLASSIFIERS))
    grid += at_base(("device", "network"))
    by_sensor = [own, *at_base(*((name, "svm") for name in ("thesis", "accelerometer", "both")))]
    flattered = [*pair, *at_base(("thesis", "forest"), ("thesis", "svm")), *knn]
    return Plan(
        classifiers=_experiments(grid),
        sensors=_experiments(by_sensor),
        rates=_experiments(_at_rates([own, *knn], cohort)),
        windows=_experiments(_at_windows(pair, cohort)),
        training=tuple(Experiment(design, share=share) for design in pair for share in _SHARES),
        people=_experiments([own, *knn]),
        splits=tuple(
            Experiment(design, shuffled)
            for design in dict.fromkeys(flattered)
            for shuffled in (False, True)
        ),
        candidates=_experiments(_candidates(own, grid, cohort)),
    )


def _has(sensors: Sensors, design: Design) -> bool:
    needed = design.options.sensors
    return needed.harvester <= sensors.harvester and needed.accelerometer <= sensors.accelerometer


def _experiments(designs: Iterable[Design]) -> Experiments:
    return tuple(Experiment(design) for design in dict.fromkeys(designs) if design.possible)


def _at_rates(designs: list[Design], cohort: Cohort) -> list[Design]:
    recorded = (rate_hz for rate_hz in _RATES_HZ if rate_hz <= cohort.recorded_hz * _RATE_SLACK)
    rates_hz = sorted({cohort.rate_hz, *recorded})
    return [replace(each, sample_rate_hz=rate_hz) for each in designs for rate_hz in rates_hz]


def _at_windows(designs: list[Design], cohort: Cohort) -> list[Design]:
    windows_s = sorted({cohort.window_s, *_WINDOWS_S})
    return [replace(each, window_s=window_s) for each in designs for window_s in windows_s]


def _candidates(own: Design, grid: list[Design], cohort: Cohort) -> list[Design]:
    # A longer window scores higher and costs less, but answers later: that is the user's choice.
    shorter = [each for each in _at_windows([own], cohort) if each.window_s < cohort.window_s]
    if not own.options.on_board:
        alike = [each for each in grid if each.options.sensors == own.options.sensors]
        return [*_at_rates([own], cohort), *alike, *shorter]
    small = replace(own, classifier="tree", max_nodes=_SMALL_TREE_NODES)
    others = (replace(own, classifier=kind) for kind in ("tree", "network"))
    return [*_at_rates([own, small], cohort), *others, *shorter]
