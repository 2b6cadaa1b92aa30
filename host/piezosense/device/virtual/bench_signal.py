"""The signal at a virtual board's pins when the user brings none."""

from piezosense.data.recording import Recording
from piezosense.device.capture.guides import USUAL_PAUSE_S, USUAL_PROTOCOL
from piezosense.physics.simulate import add_harvester
from piezosense.physics.wearer import SyntheticWearer


def obedient_wearer(seed: int = 0) -> Recording:
    """A synthetic wearer with a beam harvester, who does what `record --guided` asks."""
    schedule = [(label, USUAL_PAUSE_S + seconds) for label, seconds in USUAL_PROTOCOL]
    return add_harvester(SyntheticWearer.from_seed(seed).perform(schedule).recording, "beam")
