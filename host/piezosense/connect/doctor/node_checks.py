"""Checks of a board's runtime, memory and timing, made while its own firmware runs."""

import ast
import time
from typing import Any

from piezosense.board.definition import Board
from piezosense.connect.doctor.finding import OK, PROBLEM, WARNING, Finding, fault_above, judged
from piezosense.connect.flashing import ble_workflow
from piezosense.connect.flashing.versions import CRASH_NOTE
from piezosense.connect.link import BoardCodeError, Session
from piezosense.connect.link.session import SILENCE_LIMIT_S, LinkError
from piezosense.shipped_files import PIEZONODE

# Long enough for a window of 5 s to be classified twice.
PROBE_MS = 8000
_RESULT = "probe: "
_MEASURE = (
    f"print({_RESULT!r} + repr(measure("
    f"__import__('piezonode.node', None, None, ('',)).boot(), {PROBE_MS})))"
)
_LOW_HEAP_KB = 16
_LOW_FLASH_KB = 100
# The shortest time between two windows of any mode's default.
_SHORTEST_HOP_MS = 1000

Timing = dict[str, Any]


def check_runtime(session: Session, board: Board) -> list[Finding]:
    identity, files = session.identity, session.files
    detail = f"{identity.runtime} ({identity.version}) on {identity.machine}, taken as {board.name}"
    free_kb = files.free_bytes() / 1024
    findings = [
        Finding("runtime", OK, detail),
        judged(
            "flash",
            f"{free_kb:,.0f} kB free",
            fault=WARNING if free_kb < _LOW_FLASH_KB else None,
            advice="A new version needs room. Run `record --download`, or delete files.",
            free_kb=free_kb,
        ),
    ]
    if identity.is_virtual:
        advice = "Take its timings and its signal as saying nothing about real hardware."
        findings.append(Finding("virtual board", WARNING, "The hardware is mocked", advice))
    if identity.runtime == "circuitpython" and ble_workflow.key_was_exposed(files):
        detail = "A stranger could pair with this board, read its key and journal, and run code"
        findings.append(Finding("key", PROBLEM, detail, ble_workflow.NEW_KEY_ADVICE))
    if CRASH_NOTE in files.names():
        crash = files.read(CRASH_NOTE).decode(errors="replace")[:200]
        advice = (
            "The board restarted itself. See docs/troubleshooting.md; `flash` clears this note."
        )
        findings.append(Finding("last crash", WARNING, crash, advice))
    return findings


def probe(session: Session, folder: str) -> Timing:
    """Run the firmware in a folder under `piezonode.probe`."""
    source = (PIEZONODE / "probe.py").read_text(encoding="utf-8")
    deadline = time.monotonic() + PROBE_MS / 1000 + 2 * SILENCE_LIMIT_S
    with session.run(folder, f"{source}\n{_MEASURE}") as lines:
        for line in lines:
            if line.startswith(_RESULT):
                return _parse(line, session.address)
            if time.monotonic() > deadline:
                break
    raise BoardCodeError("it never finished")


def _parse(line: str, address: str) -> Timing:
    try:
        return dict(ast.literal_eval(line.removeprefix(_RESULT)))
    except (ValueError, SyntaxError):
        raise LinkError(f"The answer from {address} was garbled. Try another cable.") from None


def timing_findings(timing: Timing) -> list[Finding]:
    findings = [_self_test(timing), _rate(timing), _jitter(timing), _classifying(timing)]
    if timing["free_bytes"] is not None:
        findings.insert(1, _heap(timing["free_bytes"] / 1024))
    if errors := timing["errors"]:
        detail = f"{errors} calls to the radio or the ADC failed"
        advice = "Check the supply, the ADC's wiring, and that the runtime has Bluetooth."
        findings.append(Finding("hardware errors", PROBLEM, detail, advice, {"errors": errors}))
    return findings


def _self_test(timing: Timing) -> Finding:
    passed = timing["self_test_passed"]
    return judged(
        "self-test",
        f"{timing['mode']} mode {'passed' if passed else 'failed'}",
        fault=None if passed else PROBLEM,
        advice="Build the bundle again, and flash it.",
    )


def _heap(free_kb: float) -> Finding:
    return judged(
        "free heap",
        f"{free_kb:.0f} kB with the firmware loaded",
        fault=WARNING if free_kb < _LOW_HEAP_KB else None,
        advice="Train a smaller model, or remove what boot.py loads.",
        free_kb=free_kb,
    )


def _period_ms(timing: Timing) -> float:
    span_ms, samples = timing["period_ms"]
    return span_ms / samples


def _rate(timing: Timing) -> Finding:
    wanted_hz = 1000 / _period_ms(timing)
    achieved_hz = (timing["samples"] - 1) * timing["ticks_per_ms"] * 1000 / timing["elapsed"]
    late_share = min(1.0, timing["late_samples"] / timing["samples"])
    return judged(
        "sampling rate",
        f"{achieved_hz:.4g} of {wanted_hz:.4g} Hz, with {late_share:.1%} of samples late",
        fault=fault_above(late_share, 0.01, 0.1),
        advice="Train with a lower --sample-rate, or use a faster board.",
        rate_hz=achieved_hz,
        wanted_hz=wanted_hz,
        late_share=late_share,
    )


def _jitter(timing: Timing) -> Finding:
    mean_ms = timing["lateness"] / timing["samples"] / timing["ticks_per_ms"]
    worst_ms = timing["worst_lateness"] / timing["ticks_per_ms"]
    return judged(
        "jitter",
        f"A sample is {mean_ms:.2f} ms after its time on average, and {worst_ms:.2f} ms at worst",
        fault=fault_above(mean_ms / _period_ms(timing), 0.1, 0.5),
        advice="Stop whatever else runs on the board, such as Wi-Fi started by boot.py.",
        mean_ms=mean_ms,
        worst_ms=worst_ms,
    )


def _classifying(timing: Timing) -> Finding:
    if timing["mode"] == "record":
        advice = "Flash a bundle, and run this again to time its model."
        return Finding("time to classify", WARNING, "The board has no model", advice)
    job_ms = timing["longest_job"] / timing["ticks_per_ms"]
    return judged(
        "time to classify",
        f"{job_ms:.1f} ms for the longest piece of work, advert included",
        fault=fault_above(job_ms, _SHORTEST_HOP_MS / 2),
        advice="Train a smaller model, or use a shorter window or a lower --sample-rate.",
        classify_ms=job_ms,
    )
