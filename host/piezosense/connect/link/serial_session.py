"""A session with a board on a serial line."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, suppress
from functools import cached_property
from pathlib import Path

from piezosense.connect.link.discovery import find_drive
from piezosense.connect.link.folder_files import FolderFiles
from piezosense.connect.link.repl import Repl
from piezosense.connect.link.repl_files import ReplFiles
from piezosense.connect.link.session import BoardFiles, Identity, LinkError

# `f` is mpremote's. A copy that was cut short leaves it open, to be flushed at some later time.
# The first release left an ESP32 a watchdog of one hour, which nothing can stop, but only lengthen.
# Nor can an nRF52840's be stopped once it has run on a battery, and a feed gives ten minutes.
# CircuitPython's status bar would put escape codes among the answers.
_HELPERS = """
import gc, os, sys
try:
    f.close()
except Exception:
    pass
try:
    __import__('supervisor').status_bar.console = False
except Exception:
    pass
try:
    __import__('microcontroller').watchdog.feed()
except Exception:
    pass
if getattr(sys.modules.get('node_config'), 'WATCHDOG_MS', 0) and hasattr(os, 'uname'):
    if os.uname().sysname == 'esp32':
        __import__('machine').WDT(timeout=1_000_000_000)
def _identity():
    try:
        import microcontroller, supervisor
        runtime, uid = 'circuitpython', ''.join('%02X' % byte for byte in microcontroller.cpu.uid)
    except ImportError:
        runtime, uid = 'micropython', ''
    if hasattr(os, 'uname'):
        machine, version = os.uname().machine, os.uname().version
    else:
        machine, version = sys.platform, sys.version
    return runtime, machine, version, getattr(sys.implementation, '_mpy', None), uid
def _forget_firmware():
    for name in list(sys.modules):
        if name.startswith('piezonode') or name.startswith('node_'):
            del sys.modules[name]
    for name in ('main', 'node'):
        globals().pop(name, None)
    for place in list(sys.path):
        if 'piezosense' in place:
            sys.path.remove(place)
    gc.collect()
os.chdir('/')
_forget_firmware()
"""


class SerialSession:
    """A `Session`. A CircuitPython board's files are on `drive`, which is found if not given."""

    def __init__(self, address: str, drive: Path | None = None) -> None:
        self.address = address
        self._drive = drive
        self._restarted = False
        self._repl = Repl(address)
        try:
            self._repl.execute(_HELPERS)
            self.identity = Identity(*self._repl.evaluate("_identity()"))
        except BaseException:
            self._repl.close()
            raise

    @cached_property
    def files(self) -> BoardFiles:
        if self.identity.runtime == "circuitpython":
            return FolderFiles(find_drive(self._drive, self.identity.uid))
        return ReplFiles(self._repl)

    def run(self, folder: str, code: str) -> AbstractContextManager[Iterator[str]]:
        return self._repl.run(f"_forget_firmware(); sys.path.insert(0, {'/' + folder!a})\n{code}")

    def restart(self) -> Iterator[str]:
        self._restarted = True
        return self._repl.restart()

    def close(self) -> None:
        """Leave the board running its own program, if it can still be reached."""
        try:
            if not self._restarted:
                with suppress(LinkError):
                    self.restart()
        finally:
            self._repl.close()
