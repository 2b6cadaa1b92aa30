"""A loopback relay to a virtual board, which can be cut or can damage what it carries."""

import select
import socket
import threading
from contextlib import suppress


class FaultyCable:
    """It breaks once `cut_after` bytes have gone to the board, or `cut_after_received` have come.

    It stays broken unless it `mends`. `change` may alter each piece on its way to the board.
    """

    def __init__(
        self, board, cut_after=None, *, cut_after_received=None, mends=False, change=bytes
    ):
        self.sent, self.received, self.connections, self.was_cut = b"", b"", 0, False
        self._board = ("127.0.0.1", int(board.address.rpartition(":")[2]))
        self._limits, self._mends, self._change = (cut_after, cut_after_received), mends, change
        self._server = socket.create_server(("127.0.0.1", 0))
        self.address = f"socket://127.0.0.1:{self._server.getsockname()[1]}"
        self._closing = False
        self._thread = threading.Thread(target=self._serve, daemon=True)
        self._thread.start()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self._closing = True
        self._thread.join()
        self._server.close()

    def _serve(self):
        while not self._closing:
            if select.select([self._server], [], [], 0.02)[0]:
                self.connections += 1
                with self._server.accept()[0] as host, suppress(OSError):
                    if self._mends or not self.was_cut:
                        with socket.create_connection(self._board) as board:
                            self._relay(host, board)

    def _relay(self, host, board):
        to_board, to_host = (None, None) if self.was_cut else self._limits
        for end in (host, board):
            end.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        while True:
            for end in select.select([host, board], [], [])[0]:
                if not (data := end.recv(4096)):
                    return
                end.setsockopt(socket.IPPROTO_TCP, socket.TCP_QUICKACK, 1)
                if end is host:
                    data = self._change(data)[: to_board and to_board - len(self.sent)]
                    self.sent += data
                    board.sendall(data)
                else:
                    self.received += data
                    host.sendall(data)
                if len(self.sent) == to_board or (to_host and len(self.received) >= to_host):
                    self.was_cut = True
                    return
