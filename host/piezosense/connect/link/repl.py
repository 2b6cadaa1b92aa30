"""A board's raw REPL, through mpremote."""

import errno
import io
import struct
import time
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from typing import Any

from mpremote.transport import TransportError, TransportExecError
from mpremote.transport_serial import SerialTransport

from piezosense.connect.link.session import (
    BoardCodeError,
    BoardFullError,
    LinkError,
    NoRuntimeError,
)
from piezosense.errors import PiezosenseError

_ANSWER_S = 5
_POLL_S = 0.02
# Opening a port resets an ESP32, and CircuitPython swallows the key that wakes its REPL.
_KNOCKS = 5
_KNOCK_S = 1.5
_MAX_LINE_BYTES = 4096
_END = b"\x04"


class Repl:
    """Opening it stops whatever the board is running."""

    def __init__(self, address: str) -> None:
        self.address = address
        try:
            self._transport = SerialTransport(address, timeout=_ANSWER_S)
        except TransportError:
            raise LinkError(
                f"Cannot open {address}. Check the cable, and close any other program that has "
                "the port; `piezosense doctor` checks your permissions."
            ) from None
        try:
            self._take_over()
        except BaseException:
            self.close()
            raise

    @contextmanager
    def transport(self) -> Iterator[SerialTransport]:
        """mpremote's transport, with its errors made ours.

        Neither what it prints nor its messages get out: both may echo a key on its way over.
        """
        try:
            with redirect_stdout(io.StringIO()):
                yield self._transport
        except TransportExecError as error:
            raise _code_error(error.error_output) from None
        except (OSError, TransportError, struct.error, SyntaxError, ValueError) as error:
            if isinstance(error, OSError) and error.errno == errno.ENOSPC:
                raise BoardFullError from None
            raise LinkError(f"Lost the board on {self.address}.") from None

    def execute(self, code: str) -> None:
        with self.transport() as transport:
            transport.exec(code)

    def evaluate(self, expression: str) -> Any:
        with self.transport() as transport:
            return transport.eval(expression)

    @contextmanager
    def run(self, code: str) -> Iterator[Iterator[str]]:
        """As `Session.run`."""
        with self.transport() as transport:
            transport.exec_raw_no_follow(code)
        try:
            yield self._lines()
        except LinkError:
            raise
        except BaseException:
            with suppress(LinkError):
                self._take_over()
            raise
        self._take_over()

    def restart(self) -> Iterator[str]:
        """A soft reset, which runs the entry point and, unlike a hard one, keeps USB up."""
        with self.transport() as transport:
            transport.exit_raw_repl()
            transport.read_until(1, b">>> ", timeout=_ANSWER_S)
            transport.serial.write(_END)
        return self._lines()

    def close(self) -> None:
        # Each system has an error of its own for a port that has gone.
        with suppress(Exception):
            self._transport.close()
        with suppress(Exception):
            self._transport.serial.close()

    def _take_over(self) -> None:
        with self.transport() as transport:
            transport.serial.timeout = _ANSWER_S
            for _ in range(_KNOCKS):
                with suppress(TransportError):
                    transport.enter_raw_repl(soft_reset=False, timeout_overall=_KNOCK_S)
                    return
        raise NoRuntimeError(self.address)

    def _lines(self) -> Iterator[str]:
        """Output, an end mark, a traceback if there is one, and another end mark."""
        with self.transport() as transport:
            # A read that waits would drop what it had gathered when the link breaks.
            transport.serial.timeout = 0
        pending = b""
        while pending.count(_END) < 2:
            with self.transport() as transport:
                data = transport.serial.read(_MAX_LINE_BYTES)
            if not data:
                time.sleep(_POLL_S)
            output, mark, after = (pending + data).partition(_END)
            *lines, rest = output.split(b"\n")
            pending = rest[-_MAX_LINE_BYTES:] + mark + after[-_MAX_LINE_BYTES:]
            yield from [line.decode(errors="replace").strip() for line in lines] or [""]
        if traceback := pending.split(_END)[1]:
            raise _code_error(traceback.decode(errors="replace"))


def _code_error(traceback: str) -> PiezosenseError:
    last_line = traceback.strip().rpartition("\n")[2]
    if last_line.startswith(("OSError: 28", "OSError: [Errno 28]")):
        return BoardFullError()
    return BoardCodeError(last_line[:200])
