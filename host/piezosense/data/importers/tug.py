"""Timed up-and-go tests (Matey-Sanz, Casteleyn and Granell, 2023): the watch, row by row."""

from dataclasses import replace

import numpy as np

from piezosense.data.dataset import Entry
from piezosense.data.importers._importer import Importer, Items
from piezosense.data.importers._uneven import evenly_sampled, or_converted
from piezosense.data.reading.named_table import read_rows
from piezosense.data.recording import Span, merge_spans
from piezosense.data.source import Source
from piezosense.progress import track

RATE_HZ = 100.0
_NUMBERS = ("timestamp", "x_acc", "y_acc", "z_acc")
_SEXES = {"F": "female", "M": "male"}


def _read(source: Source) -> Items:
    found = source.require(r"(s\d+)_(\d+)_sw\.csv", "DATA/s01/s01_01_sw.csv")
    people = {
        row.text("subject_id"): Entry(
            "",
            weight_kg=row.number("weight"),
            height_cm=row.number("height"),
            age=row.number("age"),
            sex=_SEXES.get(row.text("gender"), ""),
        )
        for _, file in source.find(r"subjects_info\.csv")
        for row in read_rows(file, ("subject_id",))
    }
    for match, file in track(found, "Importing"):
        rows = list(read_rows(file, (*_NUMBERS, "label")))
        numbers = np.array([[row.number(x) for x in _NUMBERS] for row in rows], float).reshape(
            -1, 4
        )
        recording = evenly_sampled(numbers[:, 0] / 1000, numbers[:, 1:], RATE_HZ, file.name)
        order = np.argsort(numbers[:, 0])
        edges_s = [*(numbers[order, 0] - numbers[order[0], 0]) / 1000, recording.end_s]
        labels = (rows[at].text("label").lower().replace("seated", "sitting") for at in order)
        spans = merge_spans(map(Span, edges_s, edges_s[1:], labels), RATE_HZ)
        subject, trial = match.groups()
        person = people.get(subject, Entry(""))
        entry = replace(
            person, file=f"{subject}_{trial}.csv", subject=subject, trial=trial, placement="wrist"
        )
        yield entry, replace(recording, labels=spans)


IMPORTER = Importer("acceleration at the wrist: stand, walk, turn and sit", or_converted(_read))
