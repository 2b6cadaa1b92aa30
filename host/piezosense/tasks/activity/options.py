"""The settings of the activity task."""

from dataclasses import dataclass
from pathlib import Path

from piezosense.learning.splits import SPLITS
from piezosense.learning.trees import MAX_TREES
from piezosense.options import option, require_choice, require_range

DEFAULT_RATE_HZ = 50.0
DEFAULT_WINDOW_S = 5.0
DEVICE_FEATURES = "device"
DEVICE_CLASSIFIERS = ("forest", "tree")
_MAX_NODES = 50_000


@dataclass(frozen=True)
class ActivityOptions:
    """How an activity model is trained and tested."""

    sample_rate_hz: float | None = option(
        None,
        "The board's sampling rate. Default: 50 Hz, or the recordings' rate if that is lower.",
        flag="--sample-rate",
    )
    window_s: float | None = option(
        None, "Seconds in a window; windows overlap by half. Default: 5.", flag="--window"
    )
    features: str = option(DEVICE_FEATURES, "device: the integers that a board computes.")
    classifier: str = option("forest", "forest or tree.")
    trees: int = option(5, "Trees in a forest.")
    max_nodes: int = option(160, "The most splits and leaves in all trees together.")
    smooth: bool = option(True, "Hold a label until the evidence against it is enough.")
    augment: bool = option(True, "Also train on each window at other gains, speeds and damping.")
    adapt: Path | None = option(
        None, "A general model to adapt to the wearer; a minute of each activity is plenty."
    )
    site: str | None = option(None, "Which harvester, where a recording has several.")
    split: str = option("auto", f"What is held out: {', '.join(SPLITS)}.")
    seed: int = option(0, "Seed of the random choices in training.")

    def __post_init__(self) -> None:
        require_range("--sample-rate", self.sample_rate_hz, 1, 2000)
        require_range("--window", self.window_s, 0.5, 60)
        require_choice("--features", self.features, (DEVICE_FEATURES,))
        require_choice("--classifier", self.classifier, DEVICE_CLASSIFIERS)
        require_range("--trees", self.trees, 1, MAX_TREES)
        require_range("--max-nodes", self.max_nodes, 3 * self.tree_count, _MAX_NODES)
        require_choice("--split", self.split, SPLITS)
        require_range("--seed", self.seed, 0, 2**32 - 1)

    @property
    def tree_count(self) -> int:
        return 1 if self.classifier == "tree" else self.trees


@dataclass(frozen=True)
class ActivityPredictOptions:
    """How an activity model is run."""

    smooth: bool | None = option(
        None, "--no-smooth labels each window alone. Default: as the model was trained."
    )
    site: str | None = option(None, "Which harvester. Default: the one that the model knows.")
