"""Encrypts adverts under a counter that never repeats.

The counter is a block number over the window's 16-bit sequence number. A block is claimed in
flash before its first use: one write a boot, and one more every 65536 windows.
"""

import os
from struct import pack_into

from piezonode.compat import TYPE_CHECKING, const
from piezonode.heap import unlocked
from piezonode.radio.ccm import Ccm
from piezonode.storage import saved_state

if TYPE_CHECKING:
    from piezonode.ports.base import Port

_BODY_START = const(8)
_BODY_BYTES = const(15)
_LAST_BLOCK = const(0xFFFF)
_ENOSPC = const(28)


class Sealer:
    def __init__(self, port: "Port") -> None:
        self._port = port
        self._ccm: Ccm | None = None
        self._block = self.first_block = self.short_mac = 0
        self._sequence = -1
        try:
            self._prepare()
        except OSError:
            pass

    def seal(self, advert: bytearray, sequence: int) -> bool:
        """Encrypt an advert in place. False if no fresh counter is to be had: send nothing."""
        if sequence <= self._sequence:
            self._block = 0
        ccm = self._ccm
        if not (ccm and self._block):
            try:
                with unlocked:
                    ccm = self._prepare()
            except MemoryError:
                return False
        self._sequence = sequence
        pack_into("<HH", advert, _BODY_START + _BODY_BYTES, sequence, self._block)
        ccm.encrypt(advert, _BODY_START, _BODY_BYTES)
        return True

    def _prepare(self) -> Ccm:
        if not self._ccm:
            mac = self._port.mac()
            self.short_mac = mac[4] << 8 | mac[5]
            self._ccm = Ccm(self._port.cipher(__import__("node_key").KEY), mac)
        if not self._block:
            self._block = self._claim_block()
            self.first_block = self.first_block or self._block
        return self._ccm

    def _claim_block(self) -> int:
        boots, block = saved_state.load(self._port)
        if block == _LAST_BLOCK:
            raise OSError(_ENOSPC)
        if not block:
            # The board may have been erased and given its old key again. A random start makes it
            # unlikely to meet the counters that it used before.
            block = int.from_bytes(os.urandom(2), "big") >> 1
        saved_state.save(self._port, boots, block + 1)
        return block + 1
