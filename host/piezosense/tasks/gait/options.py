"""The settings of the gait task."""

from dataclasses import dataclass

from piezosense.errors import InputError
from piezosense.learning.splits import SPLITS
from piezosense.options import option, require_choice, require_range
from piezosense.tasks.gait.classifiers import CLASSIFIERS, DEFAULT_CLASSIFIER

COMPACT = "compact"
MAX_VOTES = 100
MAX_THRESHOLD = 100


@dataclass(frozen=True)
class GaitOptions:
    """With several people and no option, the model names the likeliest of them."""

    classifier: str = option(
        DEFAULT_CLASSIFIER,
        f"{', '.join(CLASSIFIERS)}, or {COMPACT}: one wearer's model, which `build` can use.",
    )
    votes: int = option(4, "Cycles behind each answer. Worn on the body, 4 span five steps.")
    verify: bool = option(False, "Enrol everyone, and answer unknown for strangers.")
    subject: str | None = option(None, "Enrol this person alone; anyone else is unknown.")
    threshold: float | None = option(
        None, "Accept up to this many times a person's usual distance. Lower is stricter."
    )
    site: str | None = option(None, "The harvester to use. Default: all (compact: one).")
    storage_filter: bool = option(True, "Take the capacitor's lift out of a_v and b_v.")
    split: str = option("auto", "What is tested apart: trial, time or shuffled.")
    epochs: int = option(60, "The most passes over the data for an LSTM.")
    seed: int = option(0, "Seed of an LSTM's training.")

    def __post_init__(self) -> None:
        require_choice("--classifier", self.classifier, [*CLASSIFIERS, COMPACT])
        require_choice("--split", self.split, [name for name in SPLITS if name != "person"])
        require_range("--votes", self.votes, 1, MAX_VOTES)
        require_range("--threshold", self.threshold, 0.1, MAX_THRESHOLD)
        require_range("--epochs", self.epochs, 1, 10_000)
        require_range("--seed", self.seed, 0, 2**32 - 1)
        if self.classifier == COMPACT and not self.storage_filter:
            raise InputError("A board always runs the storage filter. Drop --no-storage-filter.")


@dataclass(frozen=True)
class GaitPredictOptions:
    """What can change after training."""

    votes: int | None = option(None, "Cycles behind each answer. Default: as trained.")
    threshold: float | None = option(None, "The distance that is accepted. Default: as trained.")

    def __post_init__(self) -> None:
        require_range("--votes", self.votes, 1, MAX_VOTES)
        require_range("--threshold", self.threshold, 0.1, MAX_THRESHOLD)
