"""A node's use of the air: who leads, and when in each frame it listens and sends.

Slot 0 holds the leader's beacon, and slot n the packet of the node of rank n. Off-body, the leader
is the coordinator, of rank 0. On-body it is the master, which any node becomes when it has heard
no beacon for long enough; a lower rank waits less. A radio never sends and scans at once.
"""

from piezonode.body import packet
from piezonode.compat import TYPE_CHECKING, const
from piezonode.mode import send_test_advert

if TYPE_CHECKING:
    from typing import Any

    from piezonode.body.frame import Frame
    from piezonode.body.role import Role
    from piezonode.node import Node
    from piezonode.ports.inbox import Scanner

SEARCHING = const(0)
FOLLOWING = const(1)
LEADING = const(2)

# An advert starts this far into its slot, and needs up to SEND_MS to reach the air.
GUARD_MS = const(10)
SEND_MS = const(25)
# Longer than a slot is held, so that the beacon, whose stamp would go stale, is sent once.
_BEACON_INTERVAL_MS = const(100)
# Frames with no beacon before a node of rank 1 leads, or off-body searches again.
SEARCH_FRAMES = const(5)
SILENT_FRAMES = const(8)
RANK_FRAMES = const(3)
# Two masters in step are deaf to each other, so each keeps quiet once in this many frames plus its
# rank. The one of higher rank then hears the other, and gives way.
_AUDIT_FRAMES = const(7)


class Link:
    def __init__(self, node: "Node", frame: "Frame", role: "Role") -> None:
        config = self._config = node.config
        self._node, self._frame, self._role = node, frame, role
        self._rank, self._announcer = config.RANK, role.announcer
        prefix = packet.prefix(config.MODEL_ID, config.NODE_ID)
        self._advert = bytearray(prefix + bytes(packet.ADVERT_BYTES - len(prefix)))
        self._search_ms = (config.FRAME_MS // 10 + 3) * 10
        scanner = __import__(config.SCANNER, None, None, ("",)).Scanner
        self._scanner: Scanner = scanner(node.port, prefix, (config.LISTEN_MS, self._search_ms))
        self._full_dbm = config.TX_LEVELS_DBM[-1]
        self.power = None
        if len(config.TX_LEVELS_DBM) > 1:
            from piezonode.body.power import PowerControl

            self.power = PowerControl(config.TX_LEVELS_DBM, *config.RSSI_BAND_DBM)
        self._rssi = bytearray([packet.NOT_HEARD] * (packet.MAX_RANK + 1))
        self._plans = self._make_plans()
        self.state = SEARCHING if self._rank else LEADING
        self._plan = self._plans[self.state]
        self._epoch, self._leader = role.boot & 0xFF, self._rank
        self._number = -1
        self._step = self._silent = 0

    def work(self) -> bool:
        """Take the frame's next step if it is due, and say whether it was."""
        frame = self._frame
        if frame.number != self._number:
            self._begin_frame()
        if self._step == len(self._plan):
            return False
        offset_ms, action = self._plan[self._step]
        due = frame.elapsed_ms() >= offset_ms
        self._step += due
        # Set first, so that the step after still comes if the radio fails in this one.
        if self._step < len(self._plan):
            self._node.wake_at(frame.at_ms(self._plan[self._step][0]))
        if due:
            action()
        return due

    def try_radio(self) -> None:
        send_test_advert(self._node, self._config.DATA_INTERVAL_MS, self._full_dbm)
        self._scanner.start()
        self._scanner.stop()
        self._scanner.listen(self._config.LISTEN_MS)
        self._scanner.stop()

    def _make_plans(self) -> "tuple[tuple[tuple[int, Any], ...], ...]":
        config = self._config
        begin_ms = self._slot_ms = self._rank * config.SLOT_MS + GUARD_MS
        end_ms = begin_ms + config.HOLD_MS
        following = (
            (0, self._listen),
            (config.LISTEN_MS, self._collect),
            (config.LISTEN_MS, self._keep),
            (begin_ms, self._send),
            (end_ms, self._node.port.stop_advertising),
        )
        leading = (
            (0, self._close_frame),
            (GUARD_MS, self._beacon),
            (GUARD_MS + SEND_MS, self._scan),
            (GUARD_MS + SEND_MS, self._keep),
        )
        own_slot = ((begin_ms, self._announce), (end_ms, self._scan)) if self._rank else ()
        return ((0, self._search),), following, leading + own_slot

    def _begin_frame(self) -> None:
        if self.state != LEADING:
            self._silent = min(self._silent + 1, 0xFF)
            patience = SILENT_FRAMES if self.state == FOLLOWING else SEARCH_FRAMES
            if self._silent > patience + RANK_FRAMES * (self._rank - 1):
                self._give_up_waiting()
        self._number, self._plan, self._step = self._frame.number, self._plans[self.state], 0

    def _give_up_waiting(self) -> None:
        if not self._config.ON_BODY:
            self.state = SEARCHING
            return
        if self.state == SEARCHING:
            self._epoch = self._role.boot & 0xFF
            self._role.restart()
        self.state, self._leader = LEADING, self._rank

    def _change(self, state: int) -> None:
        """Take up a state from the next frame on."""
        self.state, self._silent = state, 0
        self._number, self._step = self._frame.number, len(self._plan)

    def _search(self) -> None:
        self._collect()
        if self.state == SEARCHING:
            self._scanner.listen(self._search_ms)
            # CircuitPython's scan has blocked meanwhile, and no sample is of use yet.
            self._frame.skip_missed()
            self._number = self._frame.number

    def _listen(self) -> None:
        self._node.port.stop_advertising()
        if self.power and self._silent > 1:
            self.power.missed()
        if self._frame.elapsed_ms() < SEND_MS:
            self._scanner.listen(self._config.LISTEN_MS)

    def _send(self) -> None:
        if self._in_time(self._slot_ms + self._config.HOLD_MS):
            header = self._role.fill(self._advert) | self._rank
            packet.set_header(self._advert, header, self._frame.number)
            tx_dbm = self.power.dbm if self.power else self._full_dbm
            self._node.port.advertise(self._advert, self._config.DATA_INTERVAL_MS, tx_dbm)

    def _in_time(self, end_ms: int) -> bool:
        """Whether an advert would still reach the air within its slot."""
        return self._frame.elapsed_ms() < end_ms - GUARD_MS

    def _close_frame(self) -> None:
        self._collect()
        if self.state == LEADING:
            self._role.lead(self._epoch)
            if self._auditing():
                self._scanner.start()
                self._step = len(self._plan)

    def _auditing(self) -> bool:
        return self._rank > 0 and self._frame.number % (_AUDIT_FRAMES + self._rank) == 0

    def _beacon(self) -> None:
        advert = self._advert
        for index in range(packet.EPOCH + 1, packet.ADVERT_BYTES):
            rank = index - packet.EPOCH
            advert[index] = self._rssi[rank] if rank <= packet.MAX_RANK else 0
        for rank in range(len(self._rssi)):
            self._rssi[rank] = packet.NOT_HEARD
        packet.set_header(advert, packet.BEACON | self._rank, self._frame.number)
        advert[packet.EPOCH] = self._epoch
        if self._announcer:
            self._announcer.tell(advert)
        if self._in_time(GUARD_MS + SEND_MS):
            advert[packet.STAMP] = self._frame.elapsed_ms() & 0xFF
            self._node.port.advertise(advert, _BEACON_INTERVAL_MS, self._full_dbm)

    def _scan(self) -> None:
        self._node.port.stop_advertising()
        self._scanner.start()

    def _announce(self) -> None:
        self._collect()
        in_time = self._in_time(self._slot_ms + self._config.HOLD_MS)
        if self._announcer and self.state == LEADING and in_time:
            self._announcer.repeat()

    def _keep(self) -> None:
        """The beacon is over. The rest of its slot is the one time that suits a write to flash."""
        journal: Any = self._node.journal
        if journal:
            journal.work(True)

    def _collect(self) -> None:
        """Quiet the radio, and act on what it heard."""
        inbox, leading = self._scanner, self.state == LEADING
        self._node.port.stop_advertising()
        for index in range(inbox.stop()):
            advert = inbox.adverts[index]
            sender = advert[packet.HEADER] & packet.RANK
            if advert[packet.HEADER] & packet.KIND != packet.BEACON:
                if leading and sender <= packet.MAX_RANK:
                    self._rssi[sender] = min(max(-inbox.rssi_dbm[index], 0), packet.NOT_HEARD - 1)
                    self._role.receive(advert)
            elif not leading:
                self._follow(advert, sender, inbox.ticks[index])
            elif sender < self._rank:
                self._change(SEARCHING)

    def _follow(self, beacon: bytearray, sender: int, heard: int) -> None:
        following = self.state == FOLLOWING
        # Of two leaders, the lower rank is the one that will last.
        if following and sender > self._leader and self._silent < 3:
            return
        number, stamp_ms = packet.frame_of(beacon), beacon[packet.STAMP]
        same_time = following and beacon[packet.EPOCH] == self._epoch
        in_step = same_time and self._frame.steer(number, stamp_ms, heard)
        if not in_step:
            self._frame.jump(number, stamp_ms, heard)
            self._role.restart()
            self._change(FOLLOWING)
        if self.power:
            if not in_step or sender != self._leader:
                self.power.reset()
            elif beacon[packet.EPOCH + self._rank] == packet.NOT_HEARD:
                self.power.missed()
            else:
                self.power.heard(-beacon[packet.EPOCH + self._rank])
        self._epoch, self._leader, self._silent = beacon[packet.EPOCH], sender, 0
        if self._announcer:
            self._announcer.hear(beacon)
