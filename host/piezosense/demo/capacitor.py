"""An insole's charging rate, read once a window, with a personal model."""

from piezosense.demo._scenario import Scenario, write_outing
from piezosense.physics.wearer import write_synthetic_dataset

SCENARIO = Scenario(
    task="capacitor",
    board="xiao-nrf52840",
    story="one wearer's calibration with an insole to train on, and a later outing to test on",
    training=lambda folder: write_synthetic_dataset(folder, people=1, harvester="insole"),
    outing=lambda folder: write_outing(folder, 0, "insole"),
    record_flags=("--wiring", "capacitor"),
)
