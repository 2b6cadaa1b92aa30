"""Finds a node's inputs by name, so that a further one, such as a battery's, disturbs nothing."""

from piezonode.compat import const

ABSENT = const(-1)


def channel_of(inputs: "tuple[str, ...]", name: str) -> int:
    """Where `ac_v`, `a_v`, `b_v` or `cap_v`, of any site, lies among `inputs` and in a sample."""
    for channel in range(len(inputs)):
        if inputs[channel].split(".")[-1] == name:
            return channel
    return ABSENT
