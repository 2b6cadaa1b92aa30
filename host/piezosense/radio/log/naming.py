"""Gives their names to labels that were logged while their model was not at hand."""

from collections.abc import Iterable, Iterator

from piezosense.radio.beacon.settings import label_names
from piezosense.radio.known_models import KnownModels
from piezosense.radio.log.row import UNNAMED_PREFIX
from piezosense.radio.log.table import Table
from piezosense.radio.log.writer import LogWriter


def name_labels(log: LogWriter, models: KnownModels) -> None:
    """Rewrite the log, if any of these models names a stand-in such as label_6."""
    names = {}
    for model_id, stand_in in log.unnamed:
        # A model may itself have a label that looks like a stand-in.
        if (model := models.find(model_id)) and stand_in not in model.labels:
            for code, name in label_names(model.labels).items():
                if stand_in == f"{UNNAMED_PREFIX}{code}":
                    names[model_id, stand_in] = name

    def named(tables: Iterable[Table]) -> Iterator[Table]:
        for table in tables:
            for (model_id, stand_in), name in names.items():
                table["label"][(table["model_id"] == model_id) & (table["label"] == stand_in)] = (
                    name
                )
            yield Table(table)

    if names:
        log.change(named)
        log.unnamed -= names.keys()
