"""The stream protocol, with classifiers whose mistakes are known."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from piezosense.data.dataset import Entry
from piezosense.learning.examples import Examples
from piezosense.tasks.activity.smoothing import changing_streams, stream_metrics
from piezosense.tasks.activity.windows import Framing

FRAMING = Framing(10, 50)
LABELS = ("a", "b", "c")


def person(subject, labels=LABELS):
    """Each activity swings by 1, 2 or 3 counts about a bias of its own."""
    parts = []
    for size, label in enumerate(labels, 1):
        values = sliding_window_view(700 * size + np.resize([size, -size], 400), 50)[::25]
        start_s = 2.5 * np.arange(len(values))
        entry = Entry(subject + label, subject)
        parts.append(Examples.of_entry(entry, values, [label] * len(values), start_s, start_s + 5))
    return Examples.concatenate(parts)


def reading(sample, margin, wrong_every=None):
    def decide(windows):
        classes = np.abs(windows[:, sample]) - 1
        if wrong_every:
            classes[1::wrong_every] = (classes[1::wrong_every] + 1) % 3
        return classes, np.where(classes[:, None] == np.arange(3), margin, -margin)

    return decide


def metrics(decide):
    return stream_metrics(changing_streams(person("p"), FRAMING, LABELS, decide))


def test_each_person_with_two_activities_changes_about_every_minute():
    people = Examples.concatenate([person("p"), person("q"), person("r", LABELS[:1])])
    streams = changing_streams(people, FRAMING, LABELS, reading(25, 999))
    assert len(streams) == 2
    changes = np.flatnonzero(streams[0].true[1:] != streams[0].true[:-1])
    assert len(changes) >= 19
    assert np.diff(changes) * 2.5 == pytest.approx(60, abs=2.6)


def test_a_sure_classifier_loses_nothing_and_is_early():
    within, with_mixed, delay_s = metrics(reading(25, 999)).values()
    assert within == with_mixed == 1
    assert -2.5 <= delay_s <= 0


def test_one_that_waits_for_a_whole_window_loses_the_mixed_ones():
    within, with_mixed, delay_s = metrics(reading(0, 999)).values()
    assert (within, with_mixed) == (1, pytest.approx(23 / 24, abs=0.005))
    assert 0 <= delay_s <= 2.5


def test_an_unsure_one_is_three_hops_later():
    sure, unsure = (metrics(reading(25, margin)) for margin in (999, 1))
    assert unsure["smoothed_median_delay_s"] - sure["smoothed_median_delay_s"] == pytest.approx(7.5)


def test_lone_mistakes_are_smoothed_away_unless_they_are_sure():
    unsure, sure = (metrics(reading(25, margin, wrong_every=5)) for margin in (70, 999))
    assert sure["smoothed_balanced_accuracy"] == pytest.approx(0.8, abs=0.02)
    assert unsure["smoothed_balanced_accuracy"] > 0.97


def test_an_activity_that_is_never_reported_has_taken_its_whole_minute():
    (stream,) = changing_streams(
        person("p"), FRAMING, LABELS, lambda w: (np.zeros(len(w), int), np.zeros((len(w), 3), int))
    )
    assert np.median(stream.delays_s) == pytest.approx(55, abs=1.5)
