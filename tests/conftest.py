"""Fixtures for every test."""

import os
from fnmatch import fnmatchcase
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

from tests.command_line import run_command

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=list(HealthCheck),
)
# For a wider search by hand: pytest -m hypothesis --hypothesis-profile thorough
settings.register_profile(
    "thorough", settings.get_profile("seeded"), derandomize=False, max_examples=1000
)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--port", help="mpremote address of a real board for tests/hil")
    parser.addoption("--board", default="pico-w", help="which board is on --port")
    parser.addoption("--list-skipped", metavar="FILE", help="write their ids, for `pytest @FILE`")
    parser.addoption("--long", action="store_true", help="also run the tests in tests/long.txt")


def pytest_collection_modifyitems(config, items):
    lines = Path(__file__).with_name("long.txt").read_text("utf-8").splitlines()
    patterns = [line for line in lines if line.startswith("*") and not config.getoption("--long")]
    long = {item for item in items if any(fnmatchcase(item.nodeid, each) for each in patterns)}
    config.hook.pytest_deselected(items=list(long))
    items[:] = [item for item in items if item not in long]


def pytest_terminal_summary(terminalreporter, config):
    if file := config.getoption("--list-skipped"):
        ids = sorted({report.nodeid for report in terminalreporter.stats.get("skipped", ())})
        Path(file).write_text("".join(f"{each}\n" for each in ids), encoding="utf-8")


@pytest.fixture(autouse=True, scope="session")
def _private_machine(request, tmp_path_factory):
    """Keep tests away from the system's Bluetooth bus and serial ports, and the user's settings."""
    home = tmp_path_factory.mktemp("home")
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("DBUS_SYSTEM_BUS_ADDRESS", f"unix:path={home}/no-bus")
        patch.setenv("PIEZOSENSE_HOME", str(home))
        patch.setenv("COLUMNS", "120")
        if not request.config.getoption("--port"):
            patch.setattr("piezosense.connect.link.discovery.serial_ports", list)
            patch.setattr("piezosense.connect.link.discovery.circuitpython_drives", list)
            patch.setattr("piezosense.connect.link.discovery.bootloader_drives", list)
        yield


@pytest.fixture(scope="session")
def public_data():
    """The folder of public recordings."""
    folder = os.environ.get("PIEZOSENSE_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set PIEZOSENSE_DATA to a folder of the public data sets (docs/datasets.md)")
    return Path(folder).resolve()


@pytest.fixture(scope="session")
def public_set(public_data, tmp_path_factory):
    """`public_set("motionsense", "beam")`: the folder of an imported set, made once a run."""
    from filelock import FileLock

    base = tmp_path_factory.getbasetemp()
    if "PYTEST_XDIST_WORKER" in os.environ:
        base = base.parent
    base = Path(os.environ.get("PIEZOSENSE_TEST_CACHE", base))

    def make(kind, harvester=None):
        if harvester:
            out = base / f"{kind}-{harvester}"
            command = ["simulate", make(kind), "--harvester", harvester]
        else:
            out, archive = base / kind, public_data / f"{kind}.zip"
            command = ["import", kind, archive if archive.exists() else public_data / kind]
        with FileLock(f"{out}.lock"):
            if not out.exists():
                run_command(*command, "--out", out).succeeded()
        return out

    return make


@pytest.fixture(scope="session")
def cli():
    """`cli("inspect", path, "--json")`: runs a command in this process."""
    return run_command
