"""Reads the line that the firmware prints when it has tested itself."""

import re
import time
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import takewhile

from piezosense.connect.link.session import SILENCE_LIMIT_S, BoardCodeError, Session

_VERDICT = re.compile(r"piezonode \w+ model \d+ self-test (passed|FAILED.*)")
_CRASH = "piezonode crashed: "
_OVER = "piezonode trial over"
_BOOT = "_node = __import__('piezonode.node', None, None, ('',)).boot()"
# The node then runs until it has sent, or has had time for a usual window. One that waits for a
# leader, or for a long window, has only the self-test's own advert to show.
_UNTIL_SENT = """
class _Enough(Exception):
    pass
def _until_sent(node):
    port, ticks, send = node.port, node.port.ticks, node.port.advertise
    began, enough = ticks(), _Enough()
    def advertise(payload, interval_ms, tx_dbm=0):
        send(payload, interval_ms, tx_dbm)
        raise enough
    def feed_watchdog():
        if node.schedule.between(began, ticks()) > 7000 * port.ticks_per_ms:
            if node.errors:
                raise OSError('the radio failed %d times and sent nothing' % node.errors)
            raise _Enough
    port.advertise, port.feed_watchdog = advertise, feed_watchdog
    try:
        node.run()
    except _Enough:
        pass
"""
_TRIAL = f"""{_UNTIL_SENT}
{_BOOT}
try:
    if _node.self_test_passed and _node.config.PORT != 'blinka_port':
        _until_sent(_node)
finally:
    _node.port.close()
    del _node
print({_OVER!r})
"""
_REMEDIES = {
    "MemoryError": "Train a smaller model",
    "radio": "Unplug the board, plug it in again, and check that its runtime has Bluetooth",
    "never caught up": "Train with a lower --sample-rate, or use a faster board",
    "bluetooth": "Install a MicroPython build that has Bluetooth",
    "gpiod": "Install what Blinka needs: pip install 'piezosense[blinka]'",
    "adafruit_": "Install the ADCs' drivers: pip install 'piezosense[blinka]'",
}


@dataclass(frozen=True)
class SelfTest:
    """`line` is the board's own, or the exception that stopped it."""

    passed: bool
    line: str


def read_self_test(lines: Iterable[str]) -> SelfTest | None:
    """The first verdict or crash, or None if none comes in time."""
    deadline = time.monotonic() + SILENCE_LIMIT_S
    for line in lines:
        if verdict := _VERDICT.search(line):
            return SelfTest(verdict[1] == "passed", verdict[0])
        if _CRASH in line:
            return SelfTest(False, line.partition(_CRASH)[2])
        if time.monotonic() > deadline:
            break
    return None


def try_version(session: Session, folder: str) -> SelfTest:
    """Boot the firmware in a folder and let it send once, with nothing switched over."""
    try:
        with session.run(folder, _TRIAL) as lines:
            test = read_self_test(lines) or SelfTest(False, "no answer")
            if test.passed and not _ends(lines):
                return SelfTest(False, "it never caught up with its work")
            return test
    except BoardCodeError as error:
        return SelfTest(False, str(error))


def _ends(lines: Iterable[str]) -> bool:
    deadline = time.monotonic() + SILENCE_LIMIT_S
    return _OVER in takewhile(lambda _line: time.monotonic() < deadline, lines)


def remedy_for(fault: str) -> str:
    known = (remedy for sign, remedy in _REMEDIES.items() if sign in fault)
    return next(known, "Check the board's file and wiring; see docs/troubleshooting.md")
