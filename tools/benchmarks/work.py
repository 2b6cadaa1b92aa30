"""The work that bundles give their processors, by the virtual board's count, beside the release's.

Run as a script, it profiles a bundle or a model: python -m tools.benchmarks.work starter:wrist
"""

import argparse
import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path

import piezosense as ps
from piezosense.data.recording import Recording
from piezosense.export.bundle import Bundle, open_bundle
from piezosense.physics.wearer import write_synthetic_dataset
from piezosense.virtual.board import CYCLES_PER_MS, Conditions, VirtualBoard
from piezosense.virtual.replay import adc_counts, check_trace
from piezosense.virtual.timing import Timing
from tools.rigs.released_bundles import released_bundle
from tools.tables import Rows, markdown_table

_COLUMNS = (
    *("Bundle", "Code", "Computing", "Of 0.1.0's", "Spinning", "A sample: mean, longest"),
    *("A window", "Longest slice", "Late"),
)
_SECONDS = 61.5


def timed_run(
    bundle: Bundle, recording: Recording, seconds: float, speed: float = 1.0, *, viper: bool = True
) -> Timing:
    """The recording is repeated for as long as it takes."""
    with VirtualBoard(bundle, runtime="micropython", profile=True, viper=viper) as board:
        readings = board.readings(adc_counts(bundle, recording))[0]
        trace = board.run(readings, seconds, Conditions(repeat=True, speed=speed))
    check_trace(trace, bundle)
    assert trace.timing
    return trace.timing


def window_s(bundle: Bundle, timing: Timing) -> float:
    """The time in the mode's slices, for each window that closed."""
    windows = (timing.samples - bundle.window_samples) // bundle.hop_samples + 1
    return timing.working_s / max(windows, 1)


def _compared(
    name: str, bundle: Bundle, folder: Path, recording: Recording | None = None, speed: float = 1.0
) -> Iterator[tuple[tuple[str, ...], Timing]]:
    """A row with viper and one in bytecode, each against the release's bundle of that mode."""
    release, usual = released_bundle(bundle.mode, folder)
    for viper in (True, False):
        run = (usual if recording is None else recording, _SECONDS, speed)
        then, now = (timed_run(each, *run, viper=viper) for each in (release, bundle))
        cells = (
            name,
            "viper" if viper else "bytecode",
            f"{now.computing_share:.1%}",
            f"{now.computing_share / then.computing_share:.2f}",
            f"{now.spinning_share:.1%}",
            f"{now.sampling_s / now.samples * 1e3:.2f}, {now.longest_sample_s * 1e3:.2f} ms",
            f"{window_s(bundle, now) * 1e3:.0f} ms",
            f"{now.longest_slice_s * 1e3:.2f} ms",
            f"{now.late_share:.1%}",
        )
        yield cells, now


def modes() -> Rows:
    yield _COLUMNS
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        dataset = write_synthetic_dataset(folder / "set", people=4, trials=1, harvester="beam")
        models = {
            "starter:wrist": "starter:wrist",
            "a default model at 25 Hz": ps.train(dataset, sample_rate_hz=25),
        }
        for mode in ("ac", "hotword", "gait"):
            models[f"{mode}, 0.1.0's model"] = released_bundle(mode, folder)[0].model
        for number, (name, model) in enumerate(models.items()):
            bundle = ps.build(model, "pico-w", folder / str(number))
            yield from (cells for cells, _ in _compared(name, bundle, folder))


def _profile(title: str, timing: Timing, count: int) -> str:
    ranked = sorted(timing.profile.items(), key=lambda item: -item[1])[:count]
    per_second = CYCLES_PER_MS * timing.duration_s
    lines = [f"{cycles / per_second:8.2f}  {name}" for name, cycles in ranked if cycles]
    return "\n".join([f"\n{title}: ms of an RP2040 for each second of signal", *lines])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("source", type=Path, help="a bundle or a model")
    parser.add_argument("--board", default="pico-w", help="to build a model for")
    parser.add_argument("--recording", help="the signal (default: the release's test recording)")
    parser.add_argument("--speed", type=float, default=1.0, help="times the board's own")
    parser.add_argument("--profile", type=int, default=20, help="list this many functions")
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    source = arguments.source
    recording = ps.read_recording(arguments.recording) if arguments.recording else None
    with tempfile.TemporaryDirectory() as folder:
        out = Path(folder, "bundle")
        bundle = open_bundle(source) if source.is_dir() else ps.build(source, arguments.board, out)
        runs = list(_compared(source.name, bundle, Path(folder), recording, arguments.speed))
    print(markdown_table(_COLUMNS, (cells for cells, _ in runs)))
    print(*(_profile(cells[1], timing, arguments.profile) for cells, timing in runs), sep="\n")


if __name__ == "__main__":
    main()
