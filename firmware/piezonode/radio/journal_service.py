"""Gives blocks of the journal, over a Bluetooth connection, to a holder of the node's key.

    answer   challenge (8), then any block without its CRC, under AES-CCM with an 8-byte tag
    request  block number (3) | the host's nonce (4) | first half of AES(FF, challenge, those 7)

A challenge is random and good for one request. The answer's nonce is that challenge, the host's
nonce and a zero. The key is the node's key's encryption of `ADDRESS_LABEL` and the board's
address, so a request that is passed on to another board with the same key gets no answer. A host
that does not know the address uses `KEY_LABEL` instead.
"""

import os

from piezonode.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from collections.abc import Iterator

    from piezonode.node import Node
    from piezonode.ports.base import Cipher
    from piezonode.radio.beacon import Beacon
    from piezonode.storage.journal import Journal

KEY_LABEL = b"piezo journal v1"
ADDRESS_LABEL = b"journal v2"
# The service, the request and the answer.
UUIDS = tuple("7069657a-6f73-4a6e-8c31-5b0d9e4f000%d" % index for index in range(3))
# A Pico W cannot advertise during a connection, and an advert's history covers 12 s.
_LONGEST_VISIT_MS = const(10_000)
# After a visitor who overstayed or never showed the key, the adverts have time to themselves:
# a third as long as the visit, and at least this.
_LEAST_CLOSED_MS = const(2000)
_FAULTS = (OSError, MemoryError)


class JournalService:
    """`work` allocates only while there is a visitor, and after the radio has restarted."""

    def __init__(self, node: "Node", beacon: "Beacon", journal: "Journal") -> None:
        self._node, self._beacon, self._journal = node, beacon, journal
        port = node.port
        self._gatt = __import__(node.config.JOURNAL_ON_AIR, None, None, ("",)).Gatt(port)
        self._ciphers: list[Cipher] = []
        self._challenge = b""
        self._answering: Iterator[None] | None = None
        self._since = self._closed_ms = 0
        self._trusted = False

    def work(self) -> bool:
        """True while there is a visitor."""
        port = self._node.port
        if not port.radio_works or (port.connectable and not self._gatt.was_visited()):
            return False
        try:
            return self.serve()
        except _FAULTS:
            self._node.count_error()
            self._answering = None
            return False

    def serve(self) -> bool:
        port, gatt = self._node.port, self._gatt
        if port.connectable is None:
            if not self._ciphers:
                self._make_ciphers()
            port.stop_advertising()
            gatt.start(UUIDS)
            self._admit()
            return False
        if port.connectable:
            # Connecting has stopped the advert.
            self._since, port.connectable = port.ticks(), False
            self._closed_ms, self._trusted = 0, False
            self._beacon.send_again()
        elapsed_ms = self._node.schedule.between(self._since, port.ticks()) // port.ticks_per_ms
        if not gatt.is_connected():
            if self._trusted or 0 < self._closed_ms <= elapsed_ms:
                self._admit()
            elif not self._closed_ms:
                self._since, self._closed_ms = port.ticks(), max(elapsed_ms // 3, _LEAST_CLOSED_MS)
                self._beacon.send_again()
            return False
        if elapsed_ms > _LONGEST_VISIT_MS:
            self._trusted = False
            gatt.disconnect()
            return False
        if not self._answering:
            self._answering = self._answer(gatt.request())
        try:
            next(self._answering)
        except StopIteration:
            self._answering = None
        return True

    def _make_ciphers(self) -> None:
        port, key, ciphers = self._node.port, bytearray(16), []
        for label in (ADDRESS_LABEL + port.mac(), KEY_LABEL):
            port.cipher(__import__("node_key").KEY).encrypt(label, key)
            ciphers.append(port.cipher(bytes(key)))
        self._ciphers = ciphers

    def _admit(self) -> None:
        self._answering = None
        self._offer(b"")
        self._gatt.forget_visit()
        self._node.port.connectable = True
        self._beacon.send_again()

    def _offer(self, sealed: "bytes | bytearray") -> None:
        challenge = os.urandom(8)
        self._gatt.answer(challenge + sealed)
        self._challenge = challenge

    def _answer(self, request: bytes) -> "Iterator[None]":
        """It yields after every 64 bytes, so that samples are taken on time."""
        if len(request) != 15 or not self._choose_cipher(request):
            return
        self._trusted = True
        nonce = self._challenge + request[3:7] + b"\0"
        page = bytearray(self._page(int.from_bytes(request[:3], "little")))
        tag = self._aes(b"\x19" + nonce + len(page).to_bytes(2, "big"))
        for start in range(0, len(page), 16):
            if not start & 63:
                yield
            stream = self._aes(b"\x01" + nonce + (start // 16 + 1).to_bytes(2, "big"))
            for index in range(min(16, len(page) - start)):
                byte = page[start + index]
                tag[index] ^= byte
                page[start + index] = byte ^ stream[index]
            tag = self._aes(tag)
        stream = self._aes(b"\x01" + nonce + b"\0\0")
        self._offer(page + bytes([tag[index] ^ stream[index] for index in range(8)]))

    def _choose_cipher(self, request: bytes) -> bool:
        """Take up the cipher under which the request is genuine, if there is one."""
        signed = b"\xff" + self._challenge + request[:7]
        for cipher in self._ciphers:
            self._cipher, difference = cipher, 0
            for ours, theirs in zip(self._aes(signed), request[7:]):
                difference |= ours ^ theirs
            if not difference:
                return True
        return False

    def _page(self, number: int) -> "bytes | bytearray":
        """A block without its CRC, or nothing if it has gone. Too high a number is the newest."""
        journal = self._journal
        if number >= journal.number:
            journal.keep()
            journal.stamp(0)
        try:
            block = journal.page if number >= journal.number else journal.store.read(number)
        except OSError:
            return b""
        return block[4 : block[6] | block[7] << 8] if block else b""

    def _aes(self, block: "bytes | bytearray") -> bytearray:
        result = bytearray(16)
        self._cipher.encrypt(block, result)
        return result
