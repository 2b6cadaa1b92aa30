import re

import pytest

from piezosense.export.short_names import with_short_names

BASE = """
from piezonode.compat import TYPE_CHECKING, const
if TYPE_CHECKING:
    from typing import Missing

SHARED = const(3)
ALONE = const(5)

class Base:
    _default = 7
    def __init__(self, first, by_name=0):
        self._first, self._peeked, self._fetched = first, 11, 13  # é
        self._default += by_name
    def _total(self):
        return self._first * ALONE + self._default
"""
CHILD = """
class Child(Base):
    def __init__(self, first, second):
        Base.__init__(self, first, by_name=2)
        self._second = [each * len("é") + second for each in range(SHARED)]
    def result(self, later):
        again = lambda later: later + self._second[0]
        return self._total(), self._second, again(later), getattr(self, "_fetched")
"""
MAIN = """
from piezonode.base import SHARED
child = Child(1, 20)
found = child.result(100), child._peeked
"""
SOURCES = {"piezonode/base.py": BASE, "piezonode/child.py": CHILD, "main.py": MAIN}


def shortened(sources):
    files = with_short_names({path: text.encode() for path, text in sources.items()})
    return {path: data.decode() for path, data in files.items()}


def test_the_program_means_the_same_and_keeps_its_lines():
    short, names = shortened(SOURCES), {}
    exec(re.sub("from piezonode.base.*", "", "".join(short.values())), names)
    assert names["found"] == ((14, [20, 21, 22], 120, 13), 11)
    assert [text.count("\n") for text in short.values()] == [
        text.count("\n") for text in SOURCES.values()
    ]
    assert short["main.py"] == MAIN


def test_a_base_class_is_known_under_another_name():
    aliased = "from piezonode.base import Base as Parent\n" + CHILD.replace("(Base)", "(Parent)")
    short, names = shortened(SOURCES | {"piezonode/child.py": aliased}), {}
    program = "".join(short.values()).replace("(Parent)", "(Base)")
    exec(re.sub("from piezonode.base.*", "", program), names)
    assert names["found"] == ((14, [20, 21, 22], 120, 13), 11)


def test_only_names_that_nothing_else_needs_are_gone():
    before, after = (
        set(re.findall(r"\w+", "".join(x.values()))) for x in (SOURCES, shortened(SOURCES))
    )
    gone = {"ALONE", "Missing", "typing", "if", "_first", "_second", "first", "second", "each"}
    assert before - after == gone


@pytest.mark.parametrize(
    "sources", [shortened(SOURCES), SOURCES | {"piezonode/edited.py": "def broken(:"}]
)
def test_source_that_is_short_already_or_broken_is_left_alone(sources):
    assert shortened(sources) == sources
