import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from piezosense.data.dataset import Entry
from piezosense.errors import InputError
from piezosense.learning.evaluation import Evaluation
from piezosense.learning.examples import Examples
from piezosense.learning.splits import make_split


def examples_of(people, trials, windows=20, hop_s=2.5):
    """Each trial is one file, in which the first half is walking and the second running."""
    start_s = np.arange(windows) * hop_s
    labels = ["walking"] * (windows // 2) + ["running"] * (windows - windows // 2)
    entries = [
        Entry(f"{person}-{trial}.csv", subject=f"p{person}", trial=str(trial))
        for person in range(people)
        for trial in range(trials)
    ]
    return Examples.concatenate(
        [Examples.of_entry(e, np.zeros(windows), labels, start_s, start_s + 5) for e in entries]
    )


@pytest.mark.parametrize(
    ("people", "trials", "kind", "column"),
    [(9, 1, "person", "subject"), (2, 3, "person", "subject"), (1, 3, "trial", "trial")],
)
def test_nobody_is_in_both_training_and_test(people, trials, kind, column):
    examples = examples_of(people, trials)
    split = make_split(examples)
    assert split.protocol.startswith(f"split by {kind}")
    groups = getattr(examples, column)
    for train, test in split.folds:
        assert not set(groups[train]) & set(groups[test])
    assert sorted(np.concatenate([test for _, test in split.folds])) == list(range(len(examples)))


@given(st.integers(50, 90), st.sampled_from([1.0, 2.5, 5.0]))
def test_one_trial_is_split_into_blocks_that_share_no_sample(windows, hop_s):
    examples = examples_of(1, 1, windows, hop_s)
    split = make_split(examples)
    assert split.protocol.startswith("split by time")
    for train, test in split.folds:
        apart_s = np.abs(examples.start_s[:, None] - examples.start_s[test]).min(axis=1)
        assert train.tolist() == np.flatnonzero(apart_s >= 5).tolist()


@pytest.mark.parametrize("copies", [1, 4])
def test_clips_of_one_trial_are_kept_whole_and_dealt_to_every_fold(copies):
    clips = [(Entry(f"{word}{take}.csv", trial="1"), word) for word in "ab" for take in range(6)]
    zeros = np.zeros(copies)
    examples = Examples.concatenate(
        [Examples.of_entry(e, zeros, [word] * copies, zeros, zeros + 1) for e, word in clips]
    )
    folds = make_split(examples).folds
    assert [set(examples.file[test]) for _, test in folds] == [
        {f"a{take}.csv", f"b{take}.csv"} for take in range(6)
    ]
    assert [len(train) for train, _ in folds] == [10 * copies] * 6


def test_too_little_of_a_class_is_refused():
    with pytest.raises(InputError, match="too little"):
        make_split(examples_of(1, 1, windows=4))


def test_the_shuffled_split_says_that_it_is_for_comparison():
    assert "comparison only" in make_split(examples_of(3, 1), "shuffled").protocol


def test_balanced_accuracy_is_the_mean_recall_of_the_classes_tested():
    evaluation = Evaluation.of_labels("aaaab", "aaacb", "synthetic", "")
    assert evaluation.confusion == ((3, 0, 1), (0, 1, 0), (0, 0, 0))
    assert (evaluation.accuracy, evaluation.balanced_accuracy) == (0.8, 0.875)
