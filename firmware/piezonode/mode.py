"""What the node does with its samples."""

from piezonode.compat import TYPE_CHECKING, const

if TYPE_CHECKING:
    from array import array

    from piezonode.node import Node

# The flags and a name, which no receiver of ours takes for a node's. As long as a real advert.
_TEST_ADVERT = b"\x02\x01\x06\x1b\x09piezosense: self-test     "
# A controller starts an advert within 13 ms of being asked.
_ON_AIR_MS = const(20)
_SHORTEST_INTERVAL_MS = const(100)


class Mode:
    """What `start(node)` of a module in `piezonode.modes` returns.

    After `self_test`, a mode uses no floats and allocates nothing: `sample` and `work` run with
    the heap locked. The port lifts the lock for its own calls, and `with heap.unlocked` for others.
    """

    # True saves locking the heap for each sample, where `sample` and all that it calls have frames
    # of 11 words at most. `replay --lock-heap` checks that.
    sample_is_light = False
    # The same for `work`.
    work_is_light = False

    def sample(self, counts: "array[int]") -> "bool | None":
        """Take one sample of each input, quickly. The array is used again for the next.

        Returning False says that this sample gave `work` nothing to do, which saves a call.
        """
        raise NotImplementedError

    def work(self) -> bool:
        """Do one short slice of what `sample` put off, and say whether more remains.

        It is called after a sample and after `node.wake_at`, for as long as it returns True.
        After an OSError the radio is restarted and it is called again, so a failed step must
        be left ready to be tried again.
        """
        return False

    def self_test(self) -> bool:
        """Whether this board computes what the host did for the model's test vectors."""
        raise NotImplementedError

    def try_radio(self, node: "Node") -> None:
        """Use the radio once in each way that the mode will. A fault raises OSError."""
        interval_ms = getattr(node.config, "ADVERT_INTERVAL_MS", _SHORTEST_INTERVAL_MS)
        for tx_dbm in getattr(node.config, "LEVELS_DBM", (0,)):
            send_test_advert(node, interval_ms, tx_dbm)


def send_test_advert(node: "Node", interval_ms: int, tx_dbm: int = 0) -> None:
    port = node.port
    port.advertise(_TEST_ADVERT, interval_ms, tx_dbm)
    began, on_air = port.ticks(), _ON_AIR_MS * port.ticks_per_ms
    while node.schedule.between(began, port.ticks()) < on_air:
        port.sleep(on_air)
    port.stop_advertising()
