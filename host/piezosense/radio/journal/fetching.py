"""The host's side of `piezonode.radio.journal_service`, with no radio and no clock of its own."""

import secrets
from contextlib import suppress

from cryptography.exceptions import InvalidTag
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from cryptography.hazmat.primitives.ciphers.aead import AESCCM

from piezonode.radio.journal_service import ADDRESS_LABEL, KEY_LABEL
from piezosense.radio.beacon.continuity import CLOCK_TOLERANCE
from piezosense.radio.journal.pages import Page, read_page
from piezosense.radio.log.row import node_name

# A connection is left after this long, since a Pico W cannot advertise meanwhile.
VISIT_S = 7.0
# Between two readings of an answer that is not ready.
POLL_S = 0.1
_NEWEST = 0xFFFFFF
_CHALLENGE_BYTES = _TAG_BYTES = 8
_MARGIN_S = 60
# A damaged sector of flash loses as many blocks. After that, the journal is taken to have ended.
_MOST_MISSING = 8


class Fetch:
    """Asks for blocks from the newest back to `since_s`, over as many connections as it takes.

    `time_s` is when the newest came. `until_s` is the end of the last gap that they are for.
    With `mac`, only the board of that address can answer. Earlier firmware lacks this, and
    another board that has its key is then told apart only by its node id.
    """

    def __init__(
        self, node: str, key: bytes, since_s: float, until_s: float, mac: bytes | None = None
    ) -> None:
        self.node, self.since_s, self.until_s = node, since_s, until_s
        self.pages: list[Page] = []
        self.time_s = until_s
        self.done = False
        self._key = _aes(key, ADDRESS_LABEL + mac if mac else KEY_LABEL)
        self._wanted = _NEWEST
        self._nonce = b""

    def connected(self) -> None:
        """A request of an earlier connection will not be answered."""
        self._nonce = b""

    def take(self, answer: bytes, now_s: float) -> bytes | None:
        """Given what the node's answer reads now, the request to write, if there is one."""
        challenge, sealed = answer[:_CHALLENGE_BYTES], answer[_CHALLENGE_BYTES:]
        if len(challenge) < _CHALLENGE_BYTES or self._nonce.startswith(challenge):
            return None
        if self._nonce:
            # One that was changed on its way, or played again, is asked for once more.
            with suppress(InvalidTag):
                self._keep(AESCCM(self._key, _TAG_BYTES).decrypt(self._nonce, sealed, None), now_s)
        if self.done:
            return None
        request = self._wanted.to_bytes(3, "little") + secrets.token_bytes(4)
        self._nonce = challenge + request[3:] + b"\0"
        return request + _aes(self._key, b"\xff" + challenge + request)[:_TAG_BYTES]

    def _keep(self, data: bytes, now_s: float) -> None:
        page = read_page(data)
        if not self.pages:
            if not page:
                self.done = True
                return
            if self.node and node_name(page.node_id) != self.node.partition("-")[0]:
                return
            self.time_s = now_s
        elif not page or page.number != self._wanted:
            self.done = not self._wanted or self.pages[0].number - self._wanted >= _MOST_MISSING
            self._wanted = max(self._wanted - 1, 0)
            return
        self.pages.insert(0, page)
        self._wanted = max(page.number - 1, 0)
        # The node cannot have run for longer than the time that has passed.
        wanted_s = (self.time_s - self.since_s) * (1 + CLOCK_TOLERANCE) + _MARGIN_S
        self.done = not page.number or sum(each.duration_s for each in self.pages) >= wanted_s


def _aes(key: bytes, block: bytes) -> bytes:
    return Cipher(algorithms.AES(key), modes.ECB()).encryptor().update(block)
