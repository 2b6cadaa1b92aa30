"""A program that was written for a released version keeps working."""

import pkgutil
import re
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import pytest

from tests.released.interface import arguments_of, flags_of

RELEASES = sorted((Path(__file__).parents[1] / "fixtures").glob("release-*"))
# A module on a line, and under it each of its names with the arguments that it took.
MODULES = {
    f"{release.name} {block.split()[0]}": [line.split() for line in block.splitlines()[1:]]
    for release in RELEASES
    for block in re.split(r"\n(?=\S)", (release / "names.txt").read_text())
}
FLAGS = {
    f"{release.name} {line.split()[0]}": line.split()[1:]
    for release in RELEASES
    for line in (release / "flags.txt").read_text().splitlines()
}


def accepts_every_call(new, old):
    def bare(argument):
        return argument.strip("*=")

    positional = [[bare(each) for each in side if each[0] != "*"] for side in (old, new)]
    now = {bare(each): each for each in new}
    return (
        positional[1][: len(positional[0])] == positional[0]
        and all(bare(each) in now or "**" in "".join(new) for each in old if each[:2] != "**")
        and all("**" in "".join(new) for each in old if each[:2] == "**")
        and {bare(each) for each in new if each[-1] != "=" and each[:2] not in ("**", "..")}
        <= {bare(each) for each in old if each[-1] != "="}
    )


@pytest.mark.parametrize(
    ("new", "old", "accepted"),
    [
        ("a b= *c=", "a b", True),
        ("a b", "a b=", False),
        ("a b", "a", False),
        ("b a", "a b", False),
        ("a *b", "a b", False),
        ("a", "a *b=", False),
    ],
)
def test_a_changed_signature_is_noticed(new, old, accepted):
    assert accepts_every_call(new.split(), old.split()) == accepted


@pytest.mark.parametrize("released", MODULES)
def test_a_released_module_has_its_names_and_they_take_their_arguments(released):
    import_module(module := released.split()[1])
    for name, *arguments in MODULES[released]:
        value = pkgutil.resolve_name(f"{module}:{name}")
        assert not arguments or accepts_every_call(arguments_of(value), arguments), name


@pytest.mark.parametrize("command", FLAGS)
def test_a_released_command_has_its_flags(command):
    assert set(FLAGS[command]) <= set(flags_of(command.split()[1]))


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)
def test_the_released_examples_run_unchanged(release, tmp_path):
    blocks = re.findall(r"```python\n(.*?)```", (release / "api.md").read_text("utf-8"), re.DOTALL)
    subprocess.run([sys.executable, "-c", "\n".join(blocks)], cwd=tmp_path, check=True)
    assert (tmp_path / "log-report.html").is_file()


def test_an_old_name_is_the_very_module_and_an_unknown_one_is_an_error():
    assert import_module("piezosense.device.link.discovery") is import_module(
        "piezosense.connect.link.discovery"
    )
    with pytest.raises(ModuleNotFoundError):
        import_module("piezosense.device.link.nothing")
    assert not hasattr(import_module("piezosense.radio.log"), "nothing")
