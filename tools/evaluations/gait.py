"""Gait identity and verification on keh-gait, gaitpdb and motionsense."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import combinations, product

import numpy as np

from piezosense import tasks
from piezosense.data.dataset import Dataset, Entry
from piezosense.data.recording import Recording
from piezosense.learning.evaluation import Evaluation
from piezosense.learning.model import Model
from piezosense.learning.verification import equal_error_rate
from piezosense.signal.gait_cycles import dtw_distance, gait_cycles
from piezosense.tasks.gait.classifiers import CLASSIFIERS
from piezosense.tasks.gait.strides import Cutter
from tools.evaluations.public_sets import public_set
from tools.tables import Rows


@dataclass(frozen=True)
class Excerpts(Dataset):
    """A data set whose recordings are cut to a stretch of time before anything else sees them."""

    from_s: float = 0.0
    to_s: float = 1e9

    def stream(self, entry: Entry, *, quiet: bool = False) -> Iterator[Recording]:
        for chunk in super().stream(entry, quiet=quiet):
            start, stop = np.searchsorted(chunk.time_s, [self.from_s, self.to_s])
            if stop > start:
                yield chunk.rows(start, stop)


def excerpts(dataset: Dataset, from_s: float = 0.0, to_s: float = 1e9) -> Dataset:
    return Excerpts(dataset.root, dataset.entries, dataset.read_options, from_s=from_s, to_s=to_s)


def trials(dataset: Dataset, *names: str) -> Dataset:
    return dataset.where(lambda entry: entry.trial in names and entry.label == "walking")


def people_of(dataset: Dataset) -> list[str]:
    return list(dict.fromkeys(entry.subject for entry in dataset.entries))


def of_people(dataset: Dataset, people: list[str]) -> Dataset:
    return dataset.where(lambda entry: entry.subject in people)


def tested(model: Model, dataset: Dataset, votes: int) -> Evaluation:
    subjects = {entry.file: entry.subject for entry in dataset.entries}
    windows = list(tasks.predict(model, dataset, votes=votes))
    true = [subjects[window.file] for window in windows]
    return Evaluation.of_labels(true, [window.label for window in windows], dataset.origin, "")


def _sets() -> tuple[Dataset, Dataset, Dataset]:
    return (
        public_set("keh-gait"),
        public_set("gaitpdb", "insole"),
        public_set("motionsense", "beam"),
    )


def identity() -> Rows:
    """Settings were chosen on every other person, so the rest are also scored by themselves."""
    keh, insole, pocket = _sets()
    yield "Data", "Split", "One cycle", "Four cycles", "Four cycles, kept back"

    def scores(data: Dataset, one: Evaluation, four: Evaluation) -> tuple[float, float, float]:
        held_back = [four.recall[p] for p in people_of(data)[1::2] if p in four.recall]
        return one.balanced_accuracy, four.balanced_accuracy, float(np.mean(held_back))

    for name, data in (("keh-gait", keh), ("gaitpdb", trials(insole, "1"))):
        results = (tasks.cross_validate(data, "gait", votes=votes) for votes in (1, 4))
        yield name, "blocks of time", *scores(data, *results)
    for name, split, first, second in (
        ("keh-gait", "first 15 s, then the rest", excerpts(keh, 0, 15), excerpts(keh, 15)),
        ("gaitpdb", "first walk, then second", trials(insole, "1"), trials(insole, "2")),
        ("motionsense", "long walks, then short", trials(pocket, "7", "8"), trials(pocket, "15")),
    ):
        model = tasks.train(first, "gait")
        yield name, split, *scores(first, tested(model, second, 1), tested(model, second, 4))


def classifiers() -> Rows:
    """This trains 42 networks, and takes about twenty minutes."""
    insole = public_set("gaitpdb", "insole")
    yield "Classifier", "Filter", "Within a walk", "Second walk", "Second walk, four cycles"
    for name, filtered in product(CLASSIFIERS, (True, False)):
        first, second = trials(insole, "1"), trials(insole, "2")
        model = tasks.train(first, "gait", classifier=name, storage_filter=filtered, votes=1)
        assert model.scores
        results = [model.scores, tested(model, second, 1), tested(model, second, 4)]
        yield name, "on" if filtered else "off", *(each.balanced_accuracy for each in results)


def storage_filter() -> Rows:
    """The mean DTW distance between two cycles of one walk, on every third cycle."""
    insole = public_set("gaitpdb", "insole")
    yield "Harvester", "Filter", "DTW distance, counts", "Over the cycles' RMS", "Cycles kept"
    for site, filtered in product(("front", "rear"), (True, False)):
        figures = []
        for entry in trials(insole, "1").entries:
            walks = Cutter((site,), filtered).walks(insole.stream(entry))
            walk = max(walks, key=lambda walk: len(walk.raw))
            shapes = gait_cycles(walk, both_feet=False).shapes[:, 0]
            distance = np.mean([dtw_distance(*pair) for pair in combinations(shapes[::3], 2)])
            strides = np.sum(0.01 / walk.bout.stride_s)
            figures.append([distance, distance / shapes.std(), len(shapes) / strides])
        distance, relative, kept = np.mean(figures, axis=0).tolist()
        yield site, "on" if filtered else "off", round(distance), f"{relative:.2f}", f"{kept:.0%}"


def claims(
    enrolment: Dataset, later: Dataset, classifier: str, *, with_others: bool
) -> tuple[list[tasks.Window], list[tasks.Window]]:
    """The answers to each held-back person's own later walk, and to impostors never trained on."""
    people = people_of(enrolment)
    others, claimants = people[::2] if with_others else [], people[1::2]
    own, impostors = [], []
    for person in (name for name in claimants if name in people_of(later)):
        training = of_people(enrolment, [person, *others])
        model = tasks.train(training, "gait", classifier=classifier, subject=person)
        for walker in set(claimants) & set(people_of(later)):
            windows = tasks.predict(model, of_people(later, [walker]))
            found = own if walker == person else impostors
            found += [window for window in windows if "distance" in window.values]
    return own, impostors


def verification() -> Rows:
    keh, insole, pocket = _sets()
    yield "Data", "Model", "Others in training", "EER", "Wearer rejected", "Impostor accepted"
    cases = {
        "keh-gait, 14 s, the rest": (excerpts(keh, 0, 14), excerpts(keh, 14)),
        "gaitpdb, 30 s, second walk": (excerpts(trials(insole, "1"), 0, 30), trials(insole, "2")),
        "motionsense, 30 s, other walk": (
            excerpts(trials(pocket, "7"), 0, 30),
            trials(pocket, "15"),
        ),
    }
    for name, classifier, with_others in product(cases, ("kernels", "compact"), (False, True)):
        groups = claims(*cases[name], classifier, with_others=with_others)
        rate = equal_error_rate(*([w.values["distance"] for w in group] for group in groups))
        rejected = [float(np.mean([w.label == tasks.UNKNOWN for w in group])) for group in groups]
        yield name, classifier, 9 if with_others else 0, rate, rejected[0], 1 - rejected[1]
