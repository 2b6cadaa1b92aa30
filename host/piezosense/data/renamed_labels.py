"""A data set under other labels, so that a model can be scored on it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from piezosense.data.dataset import Dataset, Entry
from piezosense.data.recording import Recording, merge_spans
from piezosense.data.spellings import name_key
from piezosense.errors import InputError


@dataclass(frozen=True, kw_only=True)
class _Renamed(Dataset):
    original: Dataset
    names: Mapping[str, str] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.original.name

    def fingerprint(self, entry: Entry) -> str:
        return self.original.fingerprint(entry)

    def stream(self, entry: Entry, *, quiet: bool = False) -> Iterator[Recording]:
        for chunk in self.original.stream(entry, quiet=quiet):
            spans = (
                replace(span, label=self.names.get(name_key(span.label), span.label))
                for span in chunk.labels
            )
            yield replace(chunk, labels=merge_spans(spans, chunk.rate_hz))


def with_labels_renamed(dataset: Dataset, names: Mapping[str, str]) -> Dataset:
    """Its recordings have each label of `names`, in any spelling, as that label's value."""
    keyed = {name_key(old): new for old, new in names.items()}
    return _Renamed(dataset.root, dataset.entries, original=dataset, names=keyed)


def parse_renaming(text: str) -> dict[str, str]:
    """The pairs of "walk=walking,stand=still"."""
    pairs = [[side.strip() for side in part.split("=")] for part in text.split(",")]
    if not all(len(pair) == 2 and all(pair) for pair in pairs):
        raise InputError(
            f"--rename has {text!r:.80}, which is not OLD=NEW. Write it as walk=walking."
        )
    return dict(pairs)
