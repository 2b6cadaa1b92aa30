"""What a node is running: from its model where that is at hand, else from its adverts."""

from collections.abc import Mapping
from dataclasses import dataclass

from piezonode.radio import packet
from piezosense.data.recording import ORIGINS
from piezosense.errors import warn
from piezosense.learning.model import Model
from piezosense.radio.beacon.settings import HOP_UNIT_S, calorie_unit, label_names
from piezosense.radio.log.row import UNNAMED_PREFIX


@dataclass(frozen=True)
class NodeProfile:
    window_s: float
    hop_s: float
    labels: Mapping[int, str]
    model_id: int | None = None
    origin: str = ""
    task: str = ""
    calorie_unit: str = ""

    def label(self, code: int) -> str:
        """A label's name, or a stand-in and a warning if only the model file has it."""
        if code not in self.labels:
            which = "" if self.model_id is None else f" {self.model_id}"
            warn(f"Model{which} has labels of its own. To name them, pass --model or --bundle.")
        return self.labels.get(code, f"{UNNAMED_PREFIX}{code}")


def profile_of_model(model: Model) -> NodeProfile:
    labels = label_names(model.labels)
    unit = calorie_unit(model)
    return NodeProfile(
        model.window_s, model.hop_s, labels, model.model_id, model.origin, model.task, unit
    )


def profile_of_pages(pages: Mapping[int, int], measured_hop_s: float) -> NodeProfile:
    """`measured_hop_s` stands in where the rotating fields do not give the hop."""
    timing = pages.get(packet.PAGE_TIMING, 1 << 12)
    status = pages.get(packet.PAGE_STATUS, 0)
    hop_s = round((timing & 0xFFF) * HOP_UNIT_S, 2) or measured_hop_s
    unit = "W" if status & 1 << 13 else "index"
    return NodeProfile(
        window_s=hop_s * max(timing >> 12, 1),
        hop_s=hop_s,
        labels=label_names(),
        model_id=pages.get(packet.PAGE_MODEL),
        origin=("", *ORIGINS)[status >> 14],
        calorie_unit=unit if packet.PAGE_STATUS in pages else "",
    )


def late_samples(status_page: int) -> int:
    return status_page & 0xFFF


def failed_self_test(status_page: int) -> bool:
    return bool(status_page & 1 << 12)
