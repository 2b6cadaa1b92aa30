"""Writes a model as a C library, in the layout of an Arduino library."""

import json
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import Any

from piezosense import __version__
from piezosense.data.dataset import Dataset
from piezosense.errors import InputError
from piezosense.export.bundle import sha256
from piezosense.export.c.header import firmware_constants, header_source, text_bytes
from piezosense.export.c.names import DEFAULT_PREFIX, check_prefix, label_constants, with_prefix
from piezosense.export.c.nodes import TASKS, NodeCode, any_hardware, node_code
from piezosense.export.c.port_check import check_files
from piezosense.export.c.readme import readme
from piezosense.export.c.sizes import CodeSize, code_sizes
from piezosense.export.program import Program, load_exporter
from piezosense.learning.model import Model, damaged_model
from piezosense.options import settings_of
from piezosense.output import PathLike, files_in, whole_folder, write_text
from piezosense.shipped_files import LICENSE
from piezosense.tasks import UNKNOWN

SOURCES = Path(__file__).parent / "sources"
MANIFEST = "extras/manifest.json"
FORMAT, FORMAT_VERSION = "piezosense-c-library", 1
_EVERY_LIBRARY = (
    *("src/piezosense.h", "src/pz_state.h", "src/pz_steps_state.h", "src/pz_internal.h"),
    *("extras/classify.c", "CMakeLists.txt"),
    *("zephyr/module.yml", "zephyr/Kconfig", "zephyr/CMakeLists.txt"),
)
_SKETCHES = {"activity": "ActivityNode", "calories": "ActivityNode", "capacitor": "CapacitorNode"}
_ZEPHYR_SAMPLE = ("CMakeLists.txt", "Kconfig", "prj.conf", "app.overlay", "src/main.c")
_PROPERTIES = f"""\
name={{prefix}}
version={__version__}
author=piezosense
maintainer=piezosense
sentence=One piezosense model: labels and adverts from an energy harvester's voltage.
paragraph=It has no radio or ADC driver.
category=Signal Input/Output
url=
architectures=*
includes={{prefix}}.h
"""


@dataclass(frozen=True)
class Library:
    """A sample has a value for each of `inputs`, in that order. `files` has each one's SHA-256."""

    root: Path
    model: Model
    inputs: tuple[str, ...]
    files: dict[str, str]
    prefix: str = DEFAULT_PREFIX
    sizes: tuple[CodeSize, ...] = ()

    def manifest(self) -> dict[str, Any]:
        return {
            "format": FORMAT,
            "format_version": FORMAT_VERSION,
            "task": self.model.task,
            "model_id": self.model.model_id,
            "origin": self.model.origin,
            "labels": list(self.model.labels),
            "rate_hz": self.model.rate_hz,
            "inputs": list(self.inputs),
            "prefix": self.prefix,
            "files": self.files,
        }


def export_library(
    model: Model,
    out: PathLike,
    *,
    force: bool = False,
    prefix: str = DEFAULT_PREFIX,
    recording: Dataset | None = None,
    measure: bool = False,
    **task_options: Any,
) -> Library:
    """Write a library, whole or not at all. `task_options` are those of `build` for the task.

    It replaces an earlier library that was not edited, and any other only with `force`. Its names
    start with `prefix`. A `recording` adds input for classify.c, and the output to expect. To
    `measure` its sizes takes a compiler and some seconds.
    """
    check_prefix(prefix)
    exporter = load_exporter(exportable_task(model))
    settings = settings_of(exporter.options, task_options, f"An export of the {model.task} task")
    with damaged_model():
        program = exporter.export(model, any_hardware(model), settings)
        assert isinstance(program, Program)
        code = node_code(model, program, settings)
        files = with_prefix(_files(model, program, code), prefix)
    files["library.properties"] = _PROPERTIES.format(prefix=prefix)
    files["LICENSE"] = LICENSE.read_text(encoding="utf-8")
    files |= check_files(model, program, settings, recording) if recording else {}
    inputs = tuple(each.column for each in program.inputs)
    with whole_folder(
        out, marker=MANIFEST, signature=FORMAT.encode(), force=force, replaceable=_is_unedited
    ) as folder:
        for path, text in files.items():
            write_text(folder / path, text)
        sizes = tuple(code_sizes(folder) if measure else ())
        write_text(folder / "README.md", readme(model, prefix, code.public, inputs, files, sizes))
        digests = {path: sha256((folder / path).read_bytes()) for path in sorted(files_in(folder))}
        library = Library(Path(out), model, inputs, digests, prefix, sizes)
        write_text(folder / MANIFEST, json.dumps(library.manifest(), indent=1) + "\n")
    return library


def exportable_task(model: Model) -> str:
    """The model's task, refused if it has no C."""
    if model.task not in TASKS:
        raise InputError(
            f"A {model.task} model cannot be exported as C. These tasks can: {', '.join(TASKS)}."
        )
    return model.task


def _written_by_hand(task: str, stems: list[str]) -> dict[str, str]:
    paths = [*_EVERY_LIBRARY, *(f"src/{stem}.c" for stem in stems)]
    if _SKETCHES.get(task) == "ActivityNode":
        paths += [f"zephyr/sample/{path}" for path in _ZEPHYR_SAMPLE]
    origins = {path: path for path in paths}
    if sketch := _SKETCHES.get(task):
        # Arduino builds a sketch from its own folder alone.
        origins[f"examples/{sketch}/radio.h"] = "examples/radio.h"
        origins[f"examples/{sketch}/{sketch}.ino"] = f"examples/{sketch}/{sketch}.ino"
    return {path: (SOURCES / x).read_text(encoding="utf-8") for path, x in origins.items()}


def _files(model: Model, program: Program, code: NodeCode) -> dict[str, str]:
    files = _written_by_hand(model.task, code.files)
    names = (UNKNOWN, *model.labels)
    period_ms = (1000 / Fraction(program.rate_hz)).limit_denominator(10_000)
    public = {
        **{task.upper(): task == model.task for task in TASKS},
        "MODEL_ID": model.model_id,
        "LABELS": len(model.labels),
        "INPUTS": len(program.inputs),
        "INPUT_NAMES": ", ".join(each.column for each in program.inputs),
        "PERIOD_MS_NUMERATOR": period_ms.numerator,
        "PERIOD_MS_DENOMINATOR": period_ms.denominator,
        "HOP_MS": round(1000 * model.hop_s),
        "ADVERT_BYTES": len(code.private["ADVERT"]),
        **code.public,
        **{name: index for index, name in enumerate(label_constants(model.labels))},
    }
    private = {"NAMES": names, "NAME_BYTES": 1 + max(map(len, map(text_bytes, names)))}
    sections = {
        "For your firmware.": {f"PIEZOSENSE_{name}": value for name, value in public.items()},
        "The model.": {f"PZ_{name}": value for name, value in (private | code.private).items()},
        "The Python firmware's constants.": firmware_constants(files.values()),
    }
    generated = code.generated | {"piezosense_model.h": header_source(sections)}
    return files | {f"src/{name}": text for name, text in generated.items()}


def _is_unedited(folder: Path) -> bool:
    try:
        written = json.loads((folder / MANIFEST).read_bytes())["files"]
        found = {p: sha256((folder / p).read_bytes()) for p in files_in(folder) if p != MANIFEST}
    except (OSError, ValueError, LookupError, TypeError):
        return False
    return bool(found == written)
