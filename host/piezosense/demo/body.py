"""The body network's demo: three boards that share a frame, with a master that classifies."""

from pathlib import Path

from piezosense.data.dataset import Dataset
from piezosense.data.writer import write_dataset
from piezosense.demo._scenario import OUTING, Scenario
from piezosense.physics.limbs import perform_with_limbs, write_limb_dataset
from piezosense.physics.wearer import SyntheticWearer

_PEOPLE = 4


def _write_outing(folder: Path) -> Dataset:
    wearer = SyntheticWearer.from_seed(_PEOPLE)
    return write_dataset(folder, [(wearer.entry("outing.csv"), perform_with_limbs(wearer, OUTING))])


SCENARIO = Scenario(
    task="body",
    board="xiao-nrf52840",
    story=f"{_PEOPLE} wearers with nodes on a thigh, a wrist and the waist, and a stranger",
    training=lambda folder: write_limb_dataset(folder, people=_PEOPLE),
    outing=_write_outing,
    guide="docs/body-network.md",
)
