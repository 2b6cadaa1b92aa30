"""The body network's firmware on the virtual channel: loss, drift, power and trade-offs."""

import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from piezosense import tasks
from piezosense.board.definition import load_board
from piezosense.data.dataset import Dataset
from piezosense.export.build import build
from piezosense.export.bundle import Bundle
from piezosense.learning.evaluation import Evaluation
from piezosense.learning.model import Model
from piezosense.physics.budget import ACCELEROMETER_UW_PER_HZ, SENSORTAG, sensing_power_uw
from piezosense.physics.channel import ChannelOptions
from piezosense.report.plots import plot_file
from piezosense.signal.resample import resample
from piezosense.virtual.board import Conditions
from piezosense.virtual.network import NetworkConditions, NetworkRun, VirtualNetwork, address
from piezosense.virtual.network_measures import losses, misalignment_s, radio_energy
from piezosense.virtual.replayers.body import make_playlist, received_rows
from tools.evaluations.body import IMAGES, paper_activities, split_people
from tools.evaluations.public_sets import public_set
from tools.tables import Rows

NRF = "xiao-nrf52840"
MODES = ("on-body", "off-body")
_FEATURES = ("extended", "paper")
_INTERVALS_MS = (100, 200, 300, 400, 500)
_LOADS = (0.0, 0.2, 0.4, 0.6, 0.8, 0.9)
# The signal between two samples, so that a late one reads another value.
_OVERSAMPLING = 10
# When each stretch of the power test starts, and the path loss that it adds.
_PATH_STEPS = ((0, 0), (60, 14), (120, -10), (180, 5))


@dataclass(frozen=True)
class Played:
    """A window that got no label is "unknown", and counts as wrong."""

    run: NetworkRun
    duration_s: float
    labels: list[str]
    accuracy: float

    @property
    def scores(self) -> tuple[float, str]:
        return self.accuracy, f"{self.labels.count('unknown') / len(self.labels):.1%}"


@dataclass(frozen=True)
class Bench:
    folder: tempfile.TemporaryDirectory[str]
    known: Dataset
    unseen: Dataset
    model: Model

    def build(self, board: str, processing: str, model: Model | None = None, **more: Any) -> Bundle:
        out = Path(tempfile.mkdtemp(dir=self.folder.name)) / "bundle"
        return build(model or self.model, load_board(board), out, processing=processing, **more)

    def play(self, bundle: Bundle, load: float | None = None) -> Played:
        """Every recording of the unseen people, through the network."""
        factor = 1 if load is None else _OVERSAMPLING
        recordings = (resample(self.unseen.load(e), bundle.rate_hz) for e in self.unseen.entries)
        segments = [resample(s, factor * s.rate_hz) for r in recordings for s in r.segments()]
        with VirtualNetwork(bundle) as network:
            playlist = make_playlist(network, segments, oversampling=factor)
            conditions = NetworkConditions(load=load or 0)
            run = network.run(
                playlist.readings, playlist.duration_s, conditions, oversampling=factor
            )
        # By time, since a network that has broken up under load counts its windows afresh.
        heard = {
            _window_at(row.end_s, bundle): row.label
            for row in received_rows(bundle.model, run.adverts)
        }
        labels = [heard.get(number, "unknown") for number in playlist.windows]
        true = [segment.labels[0].label for segment, _ in playlist.windows.values()]
        accuracy = Evaluation.of_labels(true, labels, "", "").balanced_accuracy
        return Played(run, playlist.duration_s, labels, accuracy)

    def idle(self, bundle: Bundle, duration_s: float, **conditions: Any) -> NetworkRun:
        """One recording over and over, for figures that do not depend on the signal."""
        segments = resample(self.unseen.load(self.unseen.entries[-1]), bundle.rate_hz).segments()
        board = Conditions(clock_read_us=100, repeat=True)
        with VirtualNetwork(bundle) as network:
            readings = make_playlist(network, segments).readings
            return network.run(readings, duration_s, NetworkConditions(board=board, **conditions))


@cache
def _bench() -> Bench:
    known, unseen = split_people(paper_activities(public_set("dsads")))
    return Bench(tempfile.TemporaryDirectory(), known, unseen, tasks.train(known, "body"))


def _window_at(end_s: float, bundle: Bundle) -> int:
    """An off-body row has its window's end; an on-body row, a time in the hop that follows."""
    hops = end_s / bundle.model.hop_s
    return int(hops - 0.05 if bundle.constants["ON_BODY"] else hops + 0.5) - 2


def agreement() -> Rows:
    bench = _bench()
    expected = [window.label for window in tasks.predict(bench.model, bench.unseen)]
    yield "Processing", "Board", "Windows with the label of `predict`"
    for processing, board in zip(MODES, ("pico-w", NRF), strict=True):
        same = np.array(bench.play(bench.build(board, processing)).labels) == expected
        yield processing, board, f"{same.sum()} of {len(same)}"


def loss() -> Rows:
    bench = _bench()
    bundle = bench.build("pico-w", "off-body")
    yield "p", "Packets lost", "Data lost", "p²", "Blocks"
    for share in (0.05, 0.1, 0.2):
        lost = losses(bench.idle(bundle, 1800, channel=ChannelOptions(loss=share)))
        shares = (f"{value:.2%}" for value in (lost.packets, lost.data, share**2))
        yield f"{share:.0%}", *shares, lost.blocks


def drift() -> Rows:
    bench = _bench()
    yield "Board", "Frames", "Median apart", "Furthest apart", "One sample"
    for board in ("pico-w", NRF):
        link = {"channel": ChannelOptions(loss=0.1), "clock_ppm": {1: 100, 2: -100}}
        run = bench.idle(bench.build(board, "on-body"), 3610, **link)
        apart_ms = 1000 * np.array(misalignment_s(run, after_s=10))
        spans = np.median(apart_ms), apart_ms.max(), 1000 / bench.model.rate_hz
        yield board, len(apart_ms), *(f"{span:.1f} ms" for span in spans)


@cache
def _over_changing_paths(*, power_control: bool) -> NetworkRun:
    def extra_db(time_s: float) -> float:
        return [db for start_s, db in _PATH_STEPS if start_s <= time_s][-1]

    link = {"channel": ChannelOptions(shadowing_db=2, coherence_s=1), "extra_loss_db": extra_db}
    return _bench().idle(_bench().build(NRF, "off-body", power_control=power_control), 240, **link)


def power_control() -> Rows:
    controlled = _over_changing_paths(power_control=True)
    own = [each for each in controlled.adverts if each.address == address(1) and each.rssi_dbm]
    time_s, tx_dbm, rssi_dbm = np.array([(a.time_s, a.tx_dbm, a.rssi_dbm) for a in own]).T
    yield "Added path loss", "Mean power", "Mean RSSI", "Packets in the band", "First in it"
    for start_s, db in _PATH_STEPS:
        since = time_s[(time_s > start_s) & (rssi_dbm >= -75) & (rssi_dbm <= -65)][0] - start_s
        rows = (time_s > start_s + 5) & (time_s < start_s + 60)
        in_band = np.mean((rssi_dbm[rows] >= -75) & (rssi_dbm[rows] <= -65))
        means = (f"{values[rows].mean():.1f} dBm" for values in (tx_dbm, rssi_dbm))
        yield f"{db:+} dB", *means, f"{in_band:.0%}", f"after {since:.1f} s"


def radio_power() -> Rows:
    yield "A node's radio", "Sending", "Scanning", "Data lost"
    for name, controlled in (("fixed at +8 dBm", False), ("with power control", True)):
        run = _over_changing_paths(power_control=controlled)
        energy = radio_energy(run, 1)
        powers = (f"{mj / 240 * 1000:.0f} µW" for mj in (energy.sending_mj, energy.scanning_mj))
        yield name, *powers, f"{losses(run).data:.2%}"


def intervals() -> Rows:
    (default, powers_mw), (paper, _) = map(_by_interval, _FEATURES)
    yield "Sampling interval", "Power", "Default", "The paper's features, tree"
    for interval_ms, power_mw, *scores in zip(
        _INTERVALS_MS, powers_mw, default, paper, strict=True
    ):
        yield f"{interval_ms} ms", f"{power_mw:.2f} mW", *scores


def loads() -> Rows:
    """It also draws the picture of this table and of `intervals`."""
    runs = {processing: _by_load(processing) for processing in MODES}
    _draw_trade_offs(
        {features: _by_interval(features) for features in _FEATURES},
        {processing: [played.accuracy for played in each] for processing, each in runs.items()},
    )
    yield "Load", "Late samples", "On-body", "No label", "Off-body", "No label"
    for load, on_body, off_body in zip(_LOADS, *runs.values(), strict=True):
        due = on_body.duration_s * _bench().model.rate_hz
        late = on_body.run.members[-1].traces[0].late_samples / due
        yield f"{load:.0%}", f"{late:.1%}", *on_body.scores, *off_body.scores


def _draw_trade_offs(
    by_interval: Mapping[str, tuple[Sequence[float], Sequence[float]]],
    by_load: Mapping[str, Sequence[float]],
) -> None:
    with plot_file(IMAGES / "body-trade-offs.png", 10, 3.2) as figure:
        interval, spent, load = figure.subplots(1, 3, sharey=True)
        for features, (accuracy, power_mw) in by_interval.items():
            interval.plot(_INTERVALS_MS, accuracy, "o-", label=f"{features} features")
            spent.plot(power_mw, accuracy, "o-", label=f"{features} features")
        for (processing, accuracy), colour in zip(by_load.items(), ("C2", "C7"), strict=True):
            load.plot(100 * np.array(_LOADS), accuracy, "o-", color=colour, label=processing)
        interval.set(xlabel="Sampling interval (ms)", ylabel="Balanced accuracy", ylim=(0, 1.02))
        spent.set_xlabel("A node's sensing and radio (mW)")
        load.set_xlabel("Background load (%)")
        for axes in (interval, spent, load):
            axes.grid(axis="y")
            axes.legend(loc="lower left")


@cache
def _by_interval(features: str) -> tuple[Sequence[float], Sequence[float]]:
    bench, accuracies, powers_mw = _bench(), [], []
    for interval_ms in _INTERVALS_MS:
        rate_hz = 1000 / interval_ms
        model = tasks.train(bench.known, "body", features=features, sample_rate_hz=rate_hz)
        played = bench.play(bench.build(NRF, "off-body", model))
        energy, axes = radio_energy(played.run, 1), len(model.inputs) // 3
        sensing_uw = sensing_power_uw(SENSORTAG, rate_hz, axes) + ACCELEROMETER_UW_PER_HZ * rate_hz
        accuracies.append(played.accuracy)
        powers_mw.append(
            (energy.sending_mj + energy.scanning_mj) / played.duration_s + sensing_uw / 1000
        )
    return accuracies, powers_mw


def _by_load(processing: str) -> list[Played]:
    bundle = _bench().build("pico-w", processing)
    return [_bench().play(bundle, load) for load in _LOADS]
