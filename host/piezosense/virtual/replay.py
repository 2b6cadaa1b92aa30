"""Runs a bundle on the virtual board, with a recording as its ADC."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from piezosense.data.dataset import Dataset
from piezosense.data.recording import Recording
from piezosense.errors import InputError, PiezosenseError, warn
from piezosense.export.bundle import Bundle
from piezosense.options import option, require_range
from piezosense.physics.channel import Channel, ChannelOptions
from piezosense.progress import track
from piezosense.radio.keys import read_key
from piezosense.registry import load_member, member_names
from piezosense.signal.counts import Counts, channel_counts, harvester_counts, harvester_inputs
from piezosense.signal.resample import resample
from piezosense.signal.sensors import known_site
from piezosense.tasks import Window, report_unused
from piezosense.virtual.board import DEFAULT_MAC, Conditions, VirtualBoard
from piezosense.virtual.interpreter import find_interpreter
from piezosense.virtual.listener import Listener, listening, parse_absences
from piezosense.virtual.timing import Timing
from piezosense.virtual.trace import Trace, Transmission

# What a receiver about a metre away hears of a transmission at 0 dBm.
_CLEAR_PATH_LOSS_DB = 45
# A tone at a quarter of the recording's rate is then within 3% of its true value, as an RMS.
_ROWS_PER_RECORDED_SAMPLE = 16
# From one run's end to the next one's first sample.
_RESTART_S = 4.0
_REPLAYERS = "piezosense.virtual.replayers"


@dataclass(frozen=True)
class ReplayOptions:
    """How the virtual board is set up."""

    runtime: str | None = option(
        None, "micropython or cpython. Default: MicroPython where it is installed."
    )
    heap_kb: int | None = option(None, "The heap that the firmware gets. Default: the board's.")
    lock_heap: bool = option(False, "Fail if the firmware allocates once it has booted.")
    source: bool = option(False, "Run the .py files, as a board of another .mpy version would.")
    quantise: bool = option(
        False,
        "Round the signal to the steps of the board's ADC. Without it the ADC is "
        "ideal within its range, since a recording has been through one already.",
    )
    timing: bool = option(
        False, "Let code take the time that it would on the board, and report where it went."
    )
    speed: float | None = option(None, "As --timing, at this many times the board's own speed.")
    aliasing: bool = option(
        False,
        "Give the ADC the recording as it is at the instant of each reading, with jitter and "
        "aliasing. Without it the recording is first filtered down to the model's rate.",
    )
    log: Path | None = option(None, "Also write the log that `listen` would, ending now.")
    away: str | None = option(
        None,
        "With --log, FROM:TO: the node is out of range for these seconds from the start. "
        "Minutes and hours are 10m and 2h, and commas part several absences.",
    )

    def __post_init__(self) -> None:
        if self.away is not None:
            parse_absences(self.away)
            if not self.log:
                raise InputError("--away changes what is logged. Add --log with a file's name.")
        require_range("--heap-kb", self.heap_kb, 8, 65536)
        require_range("--speed", self.speed, 0.01, 100)
        if self.timed and self.heap_kb:
            raise InputError(
                "Code that counts its own time needs more heap. Use --heap-kb in a run of its own."
            )

    @property
    def timed(self) -> bool:
        return self.timing or self.speed is not None

    def conditions(self, usual: Conditions) -> Conditions:
        return replace(
            usual, heap_kb=self.heap_kb, lock_heap=self.lock_heap, speed=self.speed or 1.0
        )


@dataclass
class Replay:
    """What a receiver made of the adverts. Times are the recording's own."""

    runtime: str
    windows: list[Window] = field(default_factory=list)
    adverts: list[Transmission] = field(default_factory=list)
    late_samples: int = 0
    heap_bytes: int = 0
    timing: Timing | None = None
    # With a log: its rows by source, and what `listen` would have said.
    logged: dict[str, int] = field(default_factory=dict)
    messages: list[str] = field(default_factory=list)

    def count(self, trace: Trace) -> None:
        """Take in one run's late samples, heap and time."""
        self.late_samples += trace.late_samples
        self.heap_bytes = max(self.heap_bytes, *trace.heap_bytes, 0)
        if trace.timing:
            self.timing = trace.timing.joined(self.timing or Timing())

    def to_json(self) -> dict[str, Any]:
        return {
            "runtime": self.runtime,
            "windows": [window.to_json() for window in self.windows],
            "adverts": [
                {
                    "time_s": round(advert.time_s, 6),
                    "hex": advert.payload.hex(),
                    "tx_dbm": advert.tx_dbm,
                    "rssi_dbm": advert.rssi_dbm,
                    "address": advert.address,
                }
                for advert in self.adverts
            ],
            "late_samples": self.late_samples,
            "heap_bytes": self.heap_bytes or None,
            "timing": self.timing.to_json() if self.timing else None,
            "logged": self.logged,
            "messages": self.messages,
        }


@dataclass(frozen=True)
class Replayer:
    """The `REPLAYER` of a module in `virtual.replayers`: where a task differs from the usual.

    `adc_counts` gives the (sample, input) counts of a recording with no gap. `windows` gives each
    window, timed from the first sample, from the adverts that were heard. `watch` names attributes
    of the mode to note at each new advert. `replay` takes over the whole replay. `input_counts`
    stands in for the function of that name.
    """

    adc_counts: Callable[[Bundle, Recording], Counts] | None = None
    windows: Callable[[Bundle, Trace, Sequence[Transmission]], list[Window]] | None = None
    watch: tuple[str, ...] = ()
    replay: Callable[..., Replay] | None = None
    input_counts: Callable[[Bundle, Recording], Counts] | None = None


def load_replayer(task: str) -> Replayer:
    own = task in member_names(_REPLAYERS)
    return load_member(_REPLAYERS, task, "REPLAYER", "replayer") if own else Replayer()


def replay(
    bundle: Bundle,
    dataset: Dataset,
    options: ReplayOptions | None = None,
    channel: ChannelOptions | None = None,
) -> Replay:
    """Run the firmware over each recording. The board restarts at each file and each gap.

    With no `channel` the receiver hears every advert, at a constant loss.
    """
    options = options or ReplayOptions()
    replayer = load_replayer(bundle.model.task)
    if changed := bundle.changed_files():
        warn(f"{changed[0]} in {bundle.root} has changed since it was built.")
    checks_heap = options.lock_heap or options.heap_kb
    if checks_heap and find_interpreter(options.runtime).runtime != "micropython":
        warn("--heap-kb and --lock-heap need MicroPython, so the heap was not checked.")
    if (
        options.timed
        and bundle.board.architecture
        and not find_interpreter(options.runtime).has_viper
    ):
        warn("This interpreter has no viper, so the times are those of bytecode alone.")
    messages: list[str] = []
    with _listening(bundle, dataset, options, channel, messages) as listener:
        if not replayer.replay:
            result = _replay_each(bundle, dataset, options, channel, listener)
        else:
            result = replayer.replay(bundle, dataset, options, channel)
            if listener:
                _hear_in_turn(listener, result.adverts)
    if listener:
        result.logged, result.messages = dict(listener.sink.summary.rows), messages
    return result


def _listening(
    bundle: Bundle,
    dataset: Dataset,
    options: ReplayOptions,
    channel: ChannelOptions | None,
    messages: list[str],
) -> AbstractContextManager[Listener | None]:
    if not options.log:
        return nullcontext()
    segments = (part for entry in dataset.entries for part in dataset.load(entry).segments())
    span_s = sum(len(part) / part.rate_hz + _RESTART_S for part in segments)
    absences = parse_absences(options.away) if options.away else []
    if any(from_s >= span_s for from_s, _ in absences):
        raise InputError(
            f"--away starts after the recording's end, at {span_s - _RESTART_S:.0f} s."
        )
    link = Channel(channel).rssi_dbm if channel else clear_link
    start_s = round(time.time() - span_s)
    return listening(bundle, Path(options.log), start_s, absences, link, messages.append)


def _hear_in_turn(listener: Listener, adverts: Sequence[Transmission]) -> None:
    """Each file's adverts are timed from its own start."""
    last_s = 0.0
    for advert in adverts:
        if advert.time_s < last_s - 1:
            listener.offset_s += last_s + _RESTART_S
        last_s = advert.time_s
        listener.hear([advert])


def _replay_each(
    bundle: Bundle,
    dataset: Dataset,
    options: ReplayOptions,
    channel: ChannelOptions | None,
    listener: Listener | None,
) -> Replay:
    replayer, unused = load_replayer(bundle.model.task), []
    link = Channel(channel).rssi_dbm if channel else clear_link
    with VirtualBoard(
        bundle, runtime=options.runtime, source=options.source, timed=options.timed
    ) as board:
        result = Replay(board.interpreter.runtime)
        for entry in track(dataset.entries, "Replaying"):
            before = len(result.windows)
            for segment in dataset.load(entry).segments():
                _replay_segment(
                    board, replayer, segment, entry.file, options, link, result, listener
                )
            if len(result.windows) == before:
                unused.append(entry.file)
    report_unused(unused, bundle.model, dataset)
    return result


def clear_link(time_s: float, tx_dbm: float) -> int | None:
    """The RSSI of a link that never fades."""
    return round(tx_dbm - _CLEAR_PATH_LOSS_DB)


def adc_counts(bundle: Bundle, recording: Recording) -> Counts:
    """The (sample, input) counts that the bundle's inputs get from a recording with no gap."""
    if own := load_replayer(bundle.model.task).adc_counts:
        return own(bundle, recording)
    return input_counts(bundle, resample(recording, bundle.rate_hz))


def oversampling(bundle: Bundle, recording: Recording) -> int:
    """Rows of signal for each sample, so that the one nearest to a reading stands for its instant.

    A capacitor that is read once a window is read at one instant already.
    """
    if bundle.window_samples <= 2:
        return 1
    return math.ceil(_ROWS_PER_RECORDED_SAMPLE * recording.rate_hz / bundle.rate_hz)


def input_counts(bundle: Bundle, recording: Recording) -> Counts:
    """As `adc_counts`, for a recording that is at the bundle's rate.

    As in `predict`, a recording's only harvester stands in for the site that the model names.
    """
    if own := load_replayer(bundle.model.task).input_counts:
        return own(bundle, recording)
    site = known_site([each.column for each in bundle.inputs], recording)
    prefix = "".join(harvester_inputs(recording, site)[0].rpartition(".")[:2])
    columns = []
    for each in bundle.inputs:
        name = prefix + each.column.rpartition(".")[2]
        if each.floating:
            columns.append(harvester_counts(recording, site))
        elif bundle.inputs[0].floating and name not in recording.channels:
            # The capacitor beside a biased harvester need not have been recorded.
            columns.append(np.zeros(len(recording), dtype=np.int64))
        else:
            columns.append(channel_counts(recording, name))
    return np.column_stack(columns)


def check_trace(trace: Trace, bundle: Bundle) -> None:
    """Fail unless the firmware passed its self-test and ran to the end."""
    if "MemoryError" in trace.crash:
        raise PiezosenseError(
            "The firmware ran out of heap, or allocated while it sampled. "
            "Raise --heap-kb, or train a smaller model."
        )
    if trace.ending == "watchdog" and trace.timing:
        raise PiezosenseError(
            f"The board fell behind, and its watchdog restarted it after {trace.end_s:.0f} s. "
            "Use a faster board, or train with a lower --sample-rate."
        )
    if trace.ending != "done":
        raise PiezosenseError(
            f"The firmware stopped ({trace.crash or trace.ending}). Build {bundle.root} again."
        )
    if not trace.self_test_passed:
        raise InputError(f"The firmware in {bundle.root} failed its self-test. Build it again.")


def _replay_segment(
    board: VirtualBoard,
    replayer: Replayer,
    segment: Recording,
    file: str,
    options: ReplayOptions,
    link: Callable[[float, int], int | None],
    result: Replay,
    listener: Listener | None,
) -> None:
    bundle = board.bundle
    counts = adc_counts(bundle, segment)
    whole_windows = (len(counts) - bundle.window_samples) // bundle.hop_samples + 1
    if whole_windows < 1:
        return
    factor = oversampling(bundle, segment) if options.aliasing else 1
    if factor > 1:
        fine = input_counts(bundle, resample(segment, bundle.rate_hz * factor))
        counts = np.pad(fine, ((0, max(len(counts) * factor - len(fine), 0)), (0, 0)), "edge")
    readings, clipped = board.readings(counts, quantise=options.quantise)
    if clipped:
        clipped = math.ceil(clipped / factor)
        warn(f"{file}: {clipped} samples are beyond the range of {bundle.board.name}, and clip.")
    # Time for the last window to be classified and sent, but not for another to close.
    duration_s = (whole_windows * bundle.hop_samples + bundle.window_samples - 1.5) / bundle.rate_hz
    conditions = options.conditions(Conditions())
    visitor = listener.visitor() if listener and bundle.constants.get("JOURNAL_ON_AIR") else None
    trace = board.run(
        readings, duration_s, conditions, watch=replayer.watch, oversampling=factor, visitor=visitor
    )
    check_trace(trace, bundle)

    sent = [replace(a, rssi_dbm=link(a.time_s, a.tx_dbm)) for a in trace.transmissions()]
    heard = [advert for advert in sent if advert.rssi_dbm is not None]
    if listener:
        listener.hear(() if visitor else sent)
        listener.offset_s += duration_s + _RESTART_S
    offset_s = segment.start_s
    result.windows += [
        replace(each, file=file, start_s=each.start_s + offset_s, end_s=each.end_s + offset_s)
        for each in (replayer.windows or beacon_windows)(bundle, trace, heard)
    ]
    result.adverts += [replace(advert, time_s=advert.time_s + offset_s) for advert in sent]
    result.count(trace)


def beacon_windows(bundle: Bundle, trace: Trace, heard: Sequence[Transmission]) -> list[Window]:
    """The windows that `listen` would make of a beacon's adverts."""
    from piezosense.radio.beacon.numbering import numbered_windows

    model = bundle.model
    key = read_key(bundle.root) if bundle.encrypted else None
    adverts = [(each.time_s, each.payload, each.rssi_dbm) for each in heard]
    return [
        Window("", number * model.hop_s, number * model.hop_s + model.window_s, label, values)
        for number, label, values in numbered_windows(adverts, model, key, DEFAULT_MAC)
    ]
