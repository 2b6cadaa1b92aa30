"""Plays the adverts of `piezosense replay --json` to a command, through a fake BlueZ.

    piezosense replay BUNDLE FILE --json > adverts.json
    python tools/play_adverts.py adverts.json --loss 0.3 -- piezosense listen

The command gets a private bus in DBUS_SYSTEM_BUS_ADDRESS, so no real adapter is touched. It is
stopped when the adverts run out. This needs Linux and dbus-daemon.
"""

import argparse
import json
import random
import signal
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

sys.path.insert(0, str(Path(__file__).parents[1]))

from piezosense.virtual.trace import DEFAULT_ADDRESS
from tools.rigs.fake_bluez import fake_bluez, is_available

_DRAIN_S = 1


def paced(
    adverts: list[dict[str, Any]], speed: float, loss: float
) -> Iterator[tuple[bytes, float, str]]:
    """Each advert that is not lost, when its time has come."""
    chance = random.Random(0)
    before_s = adverts[0]["time_s"] if adverts else 0
    for advert in adverts:
        time.sleep(max(advert["time_s"] - before_s, 0) / speed)
        before_s = advert["time_s"]
        if advert["rssi_dbm"] is not None and chance.random() >= loss:
            address = advert.get("address", DEFAULT_ADDRESS)
            yield bytes.fromhex(advert["hex"]), advert["rssi_dbm"], address


def main() -> int:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("replay", type=Path, help="the output of `piezosense replay --json`")
    parser.add_argument("--speed", type=float, default=1, help="times faster than real time")
    parser.add_argument("--loss", type=float, default=0, help="the share of adverts to drop")
    parser.add_argument("command", nargs="+", help="after --, the command to run")
    arguments = parser.parse_args()
    if not is_available():
        parser.error("the fake BlueZ needs Linux and dbus-daemon")
    if not (arguments.speed > 0 and 0 <= arguments.loss <= 1):
        parser.error("--speed must be above 0, and --loss between 0 and 1")
    try:
        adverts = json.loads(arguments.replay.read_bytes())["adverts"]
    except (OSError, ValueError, LookupError, TypeError):
        parser.error(f"{arguments.replay} is not the output of `piezosense replay --json`")

    with fake_bluez() as bluez, subprocess.Popen(arguments.command) as command:
        # Ctrl-C reaches the command too, and its end is what ends the playing.
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        player = bluez.play(paced(adverts, arguments.speed, arguments.loss), interval_s=0)
        while player.is_alive() and command.poll() is None:
            player.join(0.1)
        time.sleep(_DRAIN_S)
        command.terminate()
        return command.wait()


if __name__ == "__main__":
    sys.exit(main())
