"""Installs piezosense away from the checkout, from a wheel and from a git URL, and uses it."""

import os
import subprocess
import sys
import sysconfig
import tempfile
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
_PIP = [sys.executable, "-m", "pip", "--quiet", "--disable-pip-version-check"]


def check_install(source: str, folder: Path) -> None:
    """Run `demo` and `build` from a new environment that cannot see the checkout."""
    venv.create(folder / "env")
    python = folder / "env" / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    subprocess.run([*_PIP, "--python", str(python), "install", "--no-deps", source], check=True)
    # This environment lends its libraries. Its own link to the checkout is a .pth file, and
    # Python does not follow those from a folder that is itself named in one.
    ask = "import sysconfig; print(sysconfig.get_path('purelib'))"
    packages = Path(subprocess.check_output([python, "-c", ask], text=True).strip())
    (packages / "libraries.pth").write_text(sysconfig.get_path("purelib"))

    environment = os.environ | {"PIEZOSENSE_HOME": str(folder / "home")}
    program = python.with_name("piezosense")
    for command in (
        [python, "-c", "import piezonode, sys; assert piezonode.__file__.startswith(sys.prefix)"],
        [program, "demo", "--out", "demo"],
        [program, "build", "demo/demo.model", "--board", "xiao-nrf52840", "--out", "bundle"],
    ):
        subprocess.run(command, cwd=folder, env=environment, check=True, stdout=subprocess.DEVNULL)
    print(f"demo and build work from {source}")


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        subprocess.run([*_PIP, "wheel", "--no-deps", "-w", scratch, str(ROOT)], check=True)
        check_install(str(next(Path(scratch).glob("*.whl"))), Path(scratch, "from-wheel"))
        if (ROOT / ".git").exists():
            check_install(f"git+{ROOT.as_uri()}", Path(scratch, "from-git"))


if __name__ == "__main__":
    main()
