"""Splits that keep what is tested apart from what was trained on."""

from collections import Counter
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from piezosense.errors import InputError
from piezosense.learning.examples import Examples
from piezosense.options import require_choice

Rows = NDArray[np.intp]
SPLITS = ("auto", "person", "trial", "time", "shuffled")
_SLACK_S = 1e-9


@dataclass(frozen=True, eq=False)
class Split:
    """Folds of (training rows, test rows), and the protocol in words."""

    protocol: str
    folds: list[tuple[Rows, Rows]]


def make_split(examples: Examples, by: str = "auto", folds: int | None = 6) -> Split:
    """Split by person; with one person, by trial; with one trial of a class, by blocks of time.

    `folds` is an upper bound, and None leaves one person or trial out at a time.
    """
    require_choice("--split", by, SPLITS)
    if by == "auto":
        by = _strictest_split(examples)
    if by == "person":
        return _by_group(examples.subject, np.zeros(len(examples)), folds, "person", "people")
    if by == "trial":
        return _by_group(_trials(examples), examples.label, folds, "trial", "trials")
    if by == "time":
        return _by_time(examples, folds or 5)
    return _shuffled(examples)


def groups_of(examples: Examples) -> NDArray[np.str_]:
    """What the strictest split keeps together: each example's person, or else its trial."""
    if _strictest_split(examples) == "person":
        return examples.subject
    return np.char.lstrip(np.char.replace(_trials(examples), "\n", " "))


def _trials(examples: Examples) -> NDArray[np.str_]:
    return np.char.add(np.char.add(examples.subject, "\n"), examples.trial)


def _strictest_split(examples: Examples) -> str:
    # Where the label is the person, leaving a person out leaves nothing to learn them from.
    if len(set(examples.subject)) > 1 and not np.array_equal(examples.label, examples.subject):
        return "person"
    trials = _trials(examples)
    fewest = min(len(set(trials[examples.label == label])) for label in examples.labels)
    return "trial" if fewest > 1 else "time"


def _by_group(
    groups: NDArray[np.str_], strata: NDArray[Any], folds: int | None, noun: str, plural: str
) -> Split:
    names, first, group_of_row = np.unique(groups, return_index=True, return_inverse=True)
    if len(names) < 2:
        raise InputError(f"A split by {noun} needs two {plural} or more. Leave out --split.")
    count = min(folds or len(names), len(names))
    # Dealt in order of class, so that the trials of one class land in different folds.
    fold_of_group = np.empty(len(names), dtype=int)
    fold_of_group[np.argsort(strata[first], kind="stable")] = np.arange(len(names)) % count
    fold = fold_of_group[group_of_row]
    how = f"one {noun} left out" if count == len(names) else f"{count} folds"
    return Split(
        f"split by {noun}, {how}, {len(names)} {plural}",
        [(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in range(count)],
    )


def _by_time(examples: Examples, count: int) -> Split:
    fold = np.zeros(len(examples), dtype=int)
    clips: Counter[str] = Counter()
    files = [np.flatnonzero(examples.file == file) for file in np.unique(examples.file)]
    for in_file in files:
        for label in np.unique(examples.label[in_file]):
            rows = in_file[examples.label[in_file] == label]
            rows = rows[np.argsort(examples.start_s[rows], kind="stable")]
            if examples.start_s[rows[-1]] < examples.end_s[rows].min() - _SLACK_S:
                # No cut can part a clip's examples, so whole clips are dealt to the folds in turn.
                fold[rows] = clips[label] % count
                clips[label] += 1
            else:
                fold[rows] = np.arange(len(rows)) * count // len(rows)
    pairs, times = [], replace(examples, values=fold)
    for k in np.unique(fold):
        train = fold != k
        for in_file in files:
            train[in_file] &= ~overlapping(times[in_file], times[in_file[fold[in_file] == k]])
        if set(examples.label[train]) != set(examples.label):
            missing = sorted(set(examples.label) - set(examples.label[train]))[0]
            raise InputError(
                f'There is too little of "{missing}" to both train and test on. Record more of it.'
            )
        pairs.append((np.flatnonzero(train), np.flatnonzero(fold == k)))
    return Split(f"split by time, {len(pairs)} blocks that share no sample", pairs)


def overlapping(examples: Examples, tested: Examples) -> NDArray[np.bool_]:
    """Which of one file's `examples` share any time with one of its `tested`."""
    begun = np.searchsorted(np.sort(tested.start_s), examples.end_s - _SLACK_S)
    ended = np.searchsorted(np.sort(tested.end_s), examples.start_s + _SLACK_S)
    return begun > ended


def _shuffled(examples: Examples) -> Split:
    count = min(10, len(examples))
    fold = np.random.default_rng(0).permutation(len(examples)) % count
    return Split(
        f"shuffled {count}-fold as in the papers, for comparison only: "
        "the same people are in training and test",
        [(np.flatnonzero(fold != k), np.flatnonzero(fold == k)) for k in range(count)],
    )
