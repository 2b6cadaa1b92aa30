"""What the node does with its samples."""

from piezonode.compat import TYPE_CHECKING

if TYPE_CHECKING:
    from array import array


class Mode:
    """What `start(node)` of a module in `piezonode.modes` returns.

    After `self_test`, a mode uses no floats and allocates nothing.
    """

    def sample(self, counts: "array[int]") -> None:
        """Take one sample of each input, quickly. The array is used again for the next."""
        raise NotImplementedError

    def work(self) -> bool:
        """Do one short slice of what `sample` put off, and say whether more remains.

        It is called after each sample and each `node.wake_at`, for as long as it returns True.
        After an OSError the radio is restarted and it is called again, so a failed step must
        be left ready to be tried again.
        """
        return False

    def self_test(self) -> bool:
        """Whether this board computes what the host did for the model's test vectors."""
        raise NotImplementedError
