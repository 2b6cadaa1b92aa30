"""What the activity model loses when it is sampled at 25 Hz, in a pocket and on a wrist."""

from dataclasses import replace

from piezosense.data.dataset import Dataset, MemoryDataset
from piezosense.data.recording import Recording
from piezosense.physics.simulate import simulate
from piezosense.tasks.activity.windows import Framing
from tools.evaluations.activity import by_person, filtered_windows, tested
from tools.evaluations.public_sets import public_set
from tools.evaluations.starters import in_memory
from tools.tables import Rows

USUAL, HALF = Framing(50.0, 250), Framing(25.0, 125)


def sampled(dataset: Dataset, rate_hz: float) -> Dataset:
    """With no filter against aliasing, as an ADC that is read less often."""

    def thinned(recording: Recording) -> Recording:
        every = round(recording.rate_hz / rate_hz)
        volts = {"ac_v": recording.channel("ac_v")[::every]}
        return replace(recording, time_s=recording.time_s[::every], channels=volts, rate_hz=rate_hz)

    return MemoryDataset.of((entry, thinned(dataset.load(entry))) for entry in dataset.entries)


def accuracy() -> Rows:
    datasets = {
        "motionsense, pocket": public_set("motionsense", "beam"),
        "selfback, wrist": simulate(in_memory(public_set("selfback"), "wrist"), "beam"),
    }
    yield "Data", "50 Hz", "25 Hz, filtered against aliasing", "25 Hz, every other sample"
    for name, dataset in datasets.items():
        usual = sampled(dataset, USUAL.rate_hz)
        cases = (usual, USUAL), (usual, HALF), (sampled(usual, HALF.rate_hz), HALF)
        folds = (by_person(filtered_windows(volts, framing), framing) for volts, framing in cases)
        yield name, *(tested(each).balanced_accuracy for each in folds)
