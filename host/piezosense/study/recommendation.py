"""What each design costs, which are worth their cost, and which to recommend."""

from collections.abc import Sequence
from dataclasses import dataclass

from piezosense.board.energy_budget import BudgetOptions, energy_budget
from piezosense.physics.budget import ACCELEROMETER_UW_PER_HZ
from piezosense.study.design import Design, Score


@dataclass(frozen=True)
class Candidate:
    """A design with its costs. One for the host has no work, nodes or weights on a board."""

    design: Design
    balanced_accuracy: float
    power_uw: float
    turns_per_s: float = 0.0
    nodes: int = 0
    weights: int = 0

    @property
    def costs(self) -> tuple[float, float, int]:
        return self.power_uw, self.turns_per_s, self.nodes + self.weights

    def beats(self, other: "Candidate") -> bool:
        """Whether it is better in some way and worse in none."""
        ours, theirs = ((-each.balanced_accuracy, *each.costs) for each in (self, other))
        return ours != theirs and all(a <= b for a, b in zip(ours, theirs, strict=True))


def price(design: Design, score: Score, profile: str, inputs: int) -> Candidate:
    """`inputs` is the number of ADC channels that the harvester takes."""
    power, framing = power_uw(design, profile, inputs), design.framing
    if not design.options.on_board:
        return Candidate(design, score.balanced_accuracy, power)
    costs = score.loop_turns / framing.hop_s, score.nodes, score.weights
    return Candidate(design, score.balanced_accuracy, power, *costs)


def power_uw(design: Design, profile: str, inputs: int) -> float:
    """Sensing, radio and sleep. A board sends its label, or else every sample for the host."""
    sensors = design.options.sensors
    budget = BudgetOptions(
        mode="ac" if design.options.on_board else "stream",
        rate_hz=design.sample_rate_hz,
        window_s=design.window_s,
        channels=sensors.channels + (inputs - 1) * sensors.harvester,
        profile=profile,
        harvest_uw=0,
    )
    sensor_uw = ACCELEROMETER_UW_PER_HZ * design.sample_rate_hz * sensors.accelerometer
    return energy_budget(budget).balances[0].spent.total_uw + sensor_uw


def front(candidates: Sequence[Candidate]) -> list[Candidate]:
    """Those that no other beats, the cheapest first."""
    unbeaten = (each for each in candidates if not any(x.beats(each) for x in candidates))
    return sorted(unbeaten, key=lambda each: each.costs)


def recommend(candidates: Sequence[Candidate], tolerance: float) -> Candidate:
    """The cheapest within `tolerance` of the most accurate: by power, then work, then size."""
    enough = max(each.balanced_accuracy for each in candidates) - tolerance
    return next(each for each in front(candidates) if each.balanced_accuracy >= enough)
