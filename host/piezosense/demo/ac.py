"""The default demo: a beam's AC voltage, classified on the board."""

from piezosense.demo._scenario import Scenario, write_outing
from piezosense.physics.wearer import write_synthetic_dataset

_PEOPLE = 6

SCENARIO = Scenario(
    task="activity",
    board="pico-w",
    story=f"{_PEOPLE} wearers with a piezo beam to train on, and a stranger to test on",
    training=lambda folder: write_synthetic_dataset(
        folder, people=_PEOPLE, trials=1, harvester="beam"
    ),
    outing=lambda folder: write_outing(folder, _PEOPLE, "beam"),
)
