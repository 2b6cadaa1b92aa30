"""The settings of the body task."""

from dataclasses import dataclass

from piezosense.errors import InputError
from piezosense.learning.byte_classifiers import CLASSIFIERS
from piezosense.learning.splits import SPLITS
from piezosense.options import option, require_choice, require_range

SENSORS = ("auto", "accelerometer", "harvester", "hybrid")
# Under this a node could doze off with its radio; over it no beacon fits between two samples.
RATE_LIMITS_HZ = (2, 25)


@dataclass(frozen=True)
class LayoutOptions:
    """Where the nodes are, and what they measure and compute."""

    sites: str | None = option(
        None, "Up to five sites, with commas between. Default: a leg, an arm and the torso."
    )
    sensors: str = option(
        "auto",
        "accelerometer, harvester, hybrid (both), or auto: the accelerometer at a site that has "
        "one, and otherwise its harvester.",
    )
    axes: str | None = option(
        None, "The accelerometer's axes to use, such as xz. Default: all, or the paper's xy."
    )
    features: str = option(
        "extended",
        "extended, or paper: Dong and Biswas's mean and entropy of two axes, with a tree.",
    )
    sample_rate_hz: float | None = option(
        None, "Samples a second. Default: 10, or 25 for harvesters alone.", flag="--sample-rate"
    )
    window_s: float = option(4.2, "Seconds in a window; they overlap by half.", flag="--window")

    def __post_init__(self) -> None:
        require_choice("--sensors", self.sensors, SENSORS)
        require_choice("--features", self.features, ("extended", "paper"))
        require_range("--sample-rate", self.sample_rate_hz, *RATE_LIMITS_HZ)
        require_range("--window", self.window_s, 1, 60)
        if self.axes is not None and not is_axes(self.axes or "?"):
            raise InputError(f'--axes cannot be "{self.axes}". Give some of x, y and z, as in xz.')


@dataclass(frozen=True)
class BodyOptions(LayoutOptions):
    """The layout, and how to classify."""

    classifier: str | None = option(
        None, "linear, tree, bayes or mlp. Default: linear, or a tree with the paper's features."
    )
    static: tuple[str, ...] = option(
        (), "An activity in which the wearer keeps still; repeat it. Default: those of low entropy."
    )
    split: str = option("auto", f"One of: {', '.join(SPLITS)}.")
    seed: int = option(0, "Seed of the training.")

    def __post_init__(self) -> None:
        super().__post_init__()
        require_choice("--classifier", self.classifier, CLASSIFIERS)
        require_choice("--split", self.split, SPLITS)
        require_range("--seed", self.seed, 0, 2**32 - 1)


def is_axes(text: str) -> bool:
    return set(text) <= set("xyz") and len(set(text)) == len(text)
