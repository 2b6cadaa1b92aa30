"""One Bluetooth connection to a node's journal, through bleak."""

import asyncio
import time
from contextlib import suppress

from bleak import BleakClient
from bleak.backends.device import BLEDevice

from piezonode.radio.journal_service import UUIDS
from piezosense.errors import InputError
from piezosense.radio.journal.fetching import POLL_S, VISIT_S, Fetch

_SERVICE, _REQUEST, _ANSWER = UUIDS
# Linux hears one advert and connects on the next, and a node's may be 10.24 s apart.
_CONNECT_S = 25
_DISCONNECT_S = 3


async def visit(device: BLEDevice, fetch: Fetch) -> None:
    """Fetch what one short connection allows. A link that fails keeps the blocks that had come."""
    client = BleakClient(device, services=[_SERVICE], timeout=_CONNECT_S)
    try:
        await client.connect()
        async with asyncio.timeout(VISIT_S):
            fetch.connected()
            while not fetch.done:
                answer = bytes(await client.read_gatt_char(_ANSWER))
                if request := fetch.take(answer, time.time()):
                    await client.write_gatt_char(_REQUEST, request, response=True)
                await asyncio.sleep(POLL_S)
    except InputError:
        raise
    except Exception:
        # Each system has errors of its own for a link that drops.
        return
    finally:
        with suppress(Exception):
            await asyncio.wait_for(client.disconnect(), _DISCONNECT_S)
