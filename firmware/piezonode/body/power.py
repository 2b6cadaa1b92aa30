"""Keeps a node's packets just loud enough, from the RSSI that the beacon reports."""

from piezonode.compat import const

# The path loss is kept in sixteenths of a decibel.
_SCALE = const(16)
# A new level aims this far inside the band, so that fading does not at once push it out.
_MARGIN_DB = const(3)
# One lost packet is usually a collision. From the second in a row, the path is taken to be worse.
_WORSE_DB = const(6)
_MAX_LOSS_DB = const(127)


class PowerControl:
    """`levels_dbm` ascend. With one level the power is fixed."""

    def __init__(self, levels_dbm: "tuple[int, ...]", low_dbm: int, high_dbm: int) -> None:
        self._levels, self._low, self._high = levels_dbm, low_dbm, high_dbm
        self.full_dbm = levels_dbm[-1]
        self.reset()

    def reset(self) -> None:
        """Start again from full power, as the path to a new leader is not known."""
        self.dbm = self.full_dbm
        self._loss = -1
        self._misses = 0

    def heard(self, rssi_dbm: int) -> None:
        loss = max(self.dbm - rssi_dbm, 0) * _SCALE
        fresh = self._loss < 0 or self._misses > 1
        self._loss = loss if fresh else self._loss + (loss - self._loss) // 4
        self._misses = 0
        self._choose()

    def missed(self) -> None:
        self._misses = min(self._misses + 1, 2)
        if self._misses > 1 and self._loss >= 0:
            self._loss = min(self._loss + _WORSE_DB * _SCALE, _MAX_LOSS_DB * _SCALE)
            self._choose()

    def _choose(self) -> None:
        loss_db = (self._loss + _SCALE // 2) // _SCALE
        if self._low <= self.dbm - loss_db <= self._high:
            return
        for level in self._levels:
            self.dbm = level
            if level - loss_db >= self._low + _MARGIN_DB:
                return
