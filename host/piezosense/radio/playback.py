"""A scanner backend for bleak that plays given adverts, on any system and with no radio."""

import asyncio
import threading
from collections.abc import Iterable, Iterator
from typing import Any, ClassVar

from bleak.backends.scanner import AdvertisementData, BaseBleakScanner
from bleak.uuids import normalize_uuid_16

from piezosense.radio.advert import Advert

# What bleak gives for an advert whose strength is not known.
NO_RSSI = -127


class PlaybackScanner(BaseBleakScanner):
    """Each advert's `platform_data` is its time stamp. `ended` is set once all have been played."""

    adverts: ClassVar[Iterator[Advert]]
    live: ClassVar[bool]
    ended: ClassVar[threading.Event]
    errors: ClassVar[list[BaseException]]

    def __init__(self, detection_callback: Any, service_uuids: Any, *_mode: Any, **_: Any) -> None:
        super().__init__(detection_callback, service_uuids)
        self._stopped = False

    async def start(self) -> None:
        if self.live:
            # A daemon, since the source may be blocked when listening ends.
            loop = asyncio.get_running_loop()
            threading.Thread(target=self._relay, args=(loop,), daemon=True).start()
        else:
            self._task = asyncio.create_task(self._play())

    async def stop(self) -> None:
        self._stopped = True

    async def _play(self) -> None:
        try:
            for advert in self.adverts:
                if not await self._deliver(advert):
                    break
        except Exception as error:
            self.errors.append(error)
        self.ended.set()

    def _relay(self, loop: asyncio.AbstractEventLoop) -> None:
        try:
            for advert in self.adverts:
                if self._stopped:
                    break
                asyncio.run_coroutine_threadsafe(self._deliver(advert), loop).result()
        except Exception as error:
            self.errors.append(error)
        self.ended.set()

    async def _deliver(self, advert: Advert) -> bool:
        if self._stopped:
            return False
        data = AdvertisementData(
            local_name=None,
            manufacturer_data=dict(advert.manufacturer_data),
            service_data={normalize_uuid_16(id_): x for id_, x in advert.service_data.items()},
            service_uuids=[],
            tx_power=None,
            rssi=NO_RSSI if advert.rssi_dbm is None else round(advert.rssi_dbm),
            platform_data=(advert.time_s,),
        )
        device = self.create_or_update_device(advert.address, advert.address, None, None, data)
        self.call_detection_callbacks(device, data)
        await asyncio.sleep(0)
        return True


def playback_backend(adverts: Iterable[Advert], *, live: bool = False) -> type[PlaybackScanner]:
    """A `backend` for one `BleakScanner`. `listen` takes it too, as it takes `adverts`.

    The adverts come as fast as they can, and their time stamps are the listener's clock. A `live`
    source may block between adverts, and stamps them with the real time.
    """
    state = {"adverts": iter(adverts), "live": live, "ended": threading.Event(), "errors": []}
    return type("Playback", (PlaybackScanner,), state)
