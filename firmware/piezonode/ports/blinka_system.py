"""What a Linux computer has in place of a board's radio, flash and serial number."""

import os
import uuid
from pathlib import Path

# The host reads these lines, and hands each advert to its decoder.
ADVERT_PREFIX = "piezonode advert"
STATE_VARIABLE = "PIEZONODE_STATE"


def send(payload: "bytes | bytearray | memoryview", interval_ms: int) -> None:
    print(ADVERT_PREFIX, bytes(payload).hex(), flush=True)


def stop_sending() -> None:
    """Nothing repeats an advert here, since none is lost."""


def address() -> bytes:
    return uuid.getnode().to_bytes(6, "big")


def load_state() -> "bytes | None":
    try:
        return _state_file().read_bytes()
    except FileNotFoundError:
        return None


def save_state(data: "bytes | bytearray") -> None:
    scratch = _state_file().with_suffix(".new")
    with scratch.open("wb") as file:
        file.write(data)
        file.flush()
        os.fsync(file.fileno())
    scratch.replace(_state_file())


class Aes:
    def __init__(self, key: bytes) -> None:
        from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

        self._encryptor = Cipher(algorithms.AES(key), modes.ECB()).encryptor()

    def encrypt(self, source: "bytes | bytearray", destination: bytearray) -> None:
        destination[:] = self._encryptor.update(bytes(source))


def _state_file() -> Path:
    return Path(os.environ.get(STATE_VARIABLE, "piezonode.state"))
