"""Sets up a local .venv, then runs the demo, the tests or the checks. It needs only Python.

python tools/dev.py demo [ARGUMENTS]    the whole path, with no board and no download of data
python tools/dev.py test [ARGUMENTS]    the tests; the arguments go to pytest
python tools/dev.py lint                ruff, mypy and the import rules
python tools/dev.py setup [EXTRAS]      install, with extras such as deep, or all

PIEZOSENSE_VENV names another place for the environment.
"""

import hashlib
import json
import os
import shlex
import subprocess
import sys
from pathlib import Path
from shutil import which

ROOT = Path(__file__).resolve().parents[1]
VENV = Path(os.environ.get("PIEZOSENSE_VENV") or ROOT / ".venv").absolute()
SCRIPTS = VENV / ("Scripts" if os.name == "nt" else "bin")
PYTHON = SCRIPTS / ("python.exe" if os.name == "nt" else "python")
STAMP = VENV / "piezosense-installed.json"
ALL_EXTRAS = ("bench", "blinka", "browser", "cluster", "deep", "lint", "test")


def install(*extras: str) -> None:
    """Make the .venv and install the project in it, unless that is done and up to date."""
    project = hashlib.sha256(bytes(ROOT) + (ROOT / "pyproject.toml").read_bytes()).hexdigest()
    done = json.loads(STAMP.read_text()) if STAMP.is_file() and PYTHON.exists() else {}
    wanted = sorted({*extras, *done.get("extras", ())})
    if done == {"project": project, "extras": wanted}:
        return
    print(f"Installing into {VENV}. This takes a few minutes, once.", file=sys.stderr)
    if not done and subprocess.call([sys.executable, "-m", "venv", str(VENV)]):
        sys.exit("Could not make the .venv. On Debian and Ubuntu, install python3-venv.")
    target = f".[{','.join(wanted)}]" if wanted else "."
    pip = [str(PYTHON), "-m", "pip", "install", "--quiet", "--disable-pip-version-check"]
    # uv takes seconds where pip takes minutes, but it does not read pip's settings.
    uv = [["uv", "pip", "install", "--quiet", "--python", str(PYTHON)]] if which("uv") else []
    if all(
        subprocess.call([*installer, "--editable", target], cwd=ROOT, stdout=sys.stderr)
        for installer in (*uv, pip)
    ):
        sys.exit("pip could not install the project; its message is above.")
    STAMP.write_text(json.dumps({"project": project, "extras": wanted}))


def demo(arguments: list[str]) -> int:
    install()
    status = subprocess.call([str(PYTHON), "-m", "piezosense", "demo", *arguments])
    if not status:
        _say_how_to_activate()
    return status


def test(arguments: list[str]) -> int:
    install("test")
    # The cores are all in use, so numerical libraries must not each start threads of their own.
    environment = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1", **os.environ}
    if data := environment.get("PIEZOSENSE_DATA"):
        environment["PIEZOSENSE_DATA"] = str(Path(data).resolve())
    # A real board has one serial port, which only one process can hold.
    alone = any(argument.startswith("--port") for argument in arguments)
    # Many tests wait for a virtual board or a bus, so a core has time for two.
    processes = min(2 * (os.cpu_count() or 1), 8)
    parallel = [] if alone else ["-n", str(processes), "--dist", "loadfile"]
    command = [str(PYTHON), "-m", "pytest", *parallel, *arguments]
    return subprocess.call(command, cwd=ROOT, env=environment)


def lint(_arguments: list[str]) -> int:
    install("lint")
    checks = (
        ["ruff", "check", "."],
        ["ruff", "format", "--check", "."],
        ["mypy"],
        ["mypy", "--scripts-are-modules", *map(str, ROOT.glob("firmware/*.py"))],
        ["lint-imports"],
    )
    statuses = [subprocess.call([str(SCRIPTS / tool), *rest], cwd=ROOT) for tool, *rest in checks]
    return int(any(statuses))


def setup(extras: list[str]) -> int:
    install(*(ALL_EXTRAS if extras == ["all"] else extras))
    _say_how_to_activate()
    return 0


def _say_how_to_activate() -> None:
    # Relative, so that a checkout with spaces in its path needs no quotes in any shell.
    script = SCRIPTS / "activate"
    script = script.relative_to(ROOT) if Path.cwd() == ROOT == VENV.parent else script
    command = str(script) if os.name == "nt" else f"source {shlex.quote(str(script))}"
    print(f"\nTo have `piezosense` on your PATH, run: {command}", file=sys.stderr)


def main() -> int:
    if sys.version_info < (3, 11):  # noqa: UP036
        sys.exit("piezosense needs Python 3.11 or newer.")
    commands = {"demo": demo, "test": test, "lint": lint, "setup": setup}
    name = sys.argv[1] if sys.argv[1:] else ""
    if name not in commands:
        print(__doc__, file=sys.stderr)
        return 0 if name in ("-h", "--help") else 2
    try:
        return commands[name](sys.argv[2:])
    except KeyboardInterrupt:
        return 1


if __name__ == "__main__":
    sys.exit(main())
