"""The other end of a Bluetooth connection, which the host plays a line at a time.

The board stops and prints `@pause` with the last result. The host answers with how many
microseconds to run on for, and what to do first: connect, read, write HEX, disconnect or wait.
On CircuitPython it may also pair, and get PATH from the BLE workflow's file service.
"""

import sys
from binascii import hexlify, unhexlify

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from .world import World


def take_turn(world: "World", heap_is_locked: bool) -> int:
    """Carry out one of the host's lines, and give the time until the next."""
    world.tell("@pause", world.visit_result)
    delay_us, action, *data = sys.stdin.readline().split()
    radio: Any = world.radio
    if action == "wait":
        result = "ok"
    elif action == "connect":
        result = "ok" if radio.accept() else "failed"
        if radio.connected and heap_is_locked and world.settings.PLATFORM == "rp2":
            assert world.locks_for_firmware, "BTstack allocates for a connection"
    elif not radio.connected:
        result = "failed"
    elif action == "read":
        result = "ok " + hexlify(radio.values[1]).decode()
    elif action == "pair":
        result = "ok" if radio.pair() else "failed"
    elif action == "get":
        content = radio.give_file(data[0])
        result = "failed" if content is None else "ok " + hexlify(content).decode()
    else:
        if action == "write":
            radio.values[0] = unhexlify(data[0])[:20]
        else:
            radio.drop()
        result = "ok"
    world.visit_result = result
    return int(delay_us)
