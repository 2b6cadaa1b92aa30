"""Cross-validates one experiment, as folds that can run anywhere. The result is `evaluate`'s."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from piezosense.learning.examples import Examples
from piezosense.learning.splits import Rows, Split
from piezosense.study.design import Experiment, Score
from piezosense.tasks.activity.fitting import fit_device_classifier
from piezosense.tasks.activity.host_classifier import host_pipeline
from piezosense.tasks.activity.options import ActivityOptions


@dataclass(frozen=True, eq=False)
class FoldResult:
    """The label given to each test window, a board's costs, and the columns selected."""

    predicted: NDArray[np.str_]
    nodes: int = 0
    kept: tuple[int, ...] = ()
    weights: int = 0
    loop_turns: int = 0


def run_fold(examples: Examples, train: Rows, test: Rows, options: ActivityOptions) -> FoldResult:
    """`examples` hold samples if the design is for a board, and otherwise features."""
    training, rate_hz = examples[train], options.sample_rate_hz or 0
    if len(training.labels) == 1:
        return FoldResult(np.full(len(test), training.labels[0]))
    if options.on_board:
        fitted = fit_device_classifier(training, rate_hz, options)
        classes = fitted.decide(examples.values[test])[0]
        costs = fitted.node_count, (), fitted.weight_count, fitted.loop_turns
        return FoldResult(np.array(fitted.labels)[classes], *costs)
    # A window's features depend on no other window, so only the later steps are fitted anew.
    pipeline = host_pipeline(options, rate_hz)[1:].fit(training.values, training.label)
    kept = [] if options.select == "none" else pipeline["select"].get_support(True).tolist()
    return FoldResult(pipeline.predict(examples.values[test]), kept=tuple(kept))


def with_share(split: Split, examples: Examples, share: float, seed: int) -> Split:
    """The same test rows, and `share` of each label's training rows.

    They come from as few people and recordings as can be, as in a smaller collection.
    """
    if share == 1:
        return split
    people, person = np.unique(examples.subject, return_inverse=True)
    turn = np.random.default_rng(seed).permutation(len(people))[person]
    folds = []
    for train, test in split.folds:
        ordered = train[np.argsort(turn[train], kind="stable")]
        groups = (ordered[examples.label[ordered] == x] for x in np.unique(examples.label[train]))
        kept = [group[: max(1, round(share * len(group)))] for group in groups]
        folds.append((np.sort(np.concatenate(kept)), test))
    return Split(split.protocol, folds)


def score_folds(
    experiment: Experiment,
    examples: Examples,
    split: Split,
    results: Sequence[FoldResult],
    names: Sequence[str],
) -> Score:
    """Pool the results of a split's folds. `names` are those of the design's features."""
    labels, true = np.unique(examples.label, return_inverse=True)
    people, person = np.unique(examples.subject, return_inverse=True)
    confusions = np.zeros((len(people), len(labels), len(labels)), dtype=np.int64)
    for (_, test), result in zip(split.folds, results, strict=True):
        np.add.at(confusions, (person[test], true[test], labels.searchsorted(result.predicted)), 1)
    trained = [train for train, _ in split.folds]
    kept = Counter(names[column] for result in results for column in result.kept)
    return Score(
        split.protocol,
        tuple(labels.tolist()),
        tuple(people.tolist()),
        confusions,
        training_s=float(np.mean(list(map(len, trained))) * experiment.design.framing.hop_s),
        training_people=float(np.mean([len(np.unique(person[rows])) for rows in trained])),
        nodes=max(result.nodes for result in results),
        kept={name: count / len(results) for name, count in kept.items()},
        weights=max(result.weights for result in results),
        loop_turns=max(result.loop_turns for result in results),
    )
