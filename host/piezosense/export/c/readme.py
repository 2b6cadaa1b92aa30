"""The README of one library: its model, its sizes, and credit for the data behind it."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

from piezosense import __version__
from piezosense.export.c.names import label_constants, renamed
from piezosense.export.c.port_check import COUNTS, EXPECTED
from piezosense.export.c.sizes import ARM_TOOLS, OPTIONAL_PARTS, CodeSize
from piezosense.learning.model import Model
from piezosense.radio.beacon.settings import calorie_unit

CREDITS = {
    "dsads": "Daily and Sports Activities (UCI), by Barshan and Altun, 2010; CC BY 4.0",
    "gaitpdb": "Gait in Parkinson's Disease (PhysioNet), by Hausdorff, Yogev et al.; ODC-By 1.0",
    "motionsense": "MotionSense (github.com/mmalekzadeh/motion-sense), by Malekzadeh et al., "
    "2019; MIT",
    "oxford-steps": "The Oxford step counter's data (github.com/Oxford-step-counter/DataSet), by "
    "Salvi and Brynes; CC BY 4.0",
    "pebble": "The step samples of PebbleOS (github.com/google/pebble), by Google LLC; Apache-2.0",
    "selfback": "SelfBACK (github.com/rgu-selfback/Datasets), by Sani, Massie, Wiratunga and "
    "Cooper, 2017; CC BY 4.0",
    "tug": "Timed up-and-go tests (github.com/GeoTecINIT/sp-sw-har-dataset), by Matey-Sanz, "
    "Casteleyn and Granell, 2023; CC BY 4.0",
    "weallwalk": "WeAllWalk (doi 10.7291/D17P46), by Flores and Manduchi, 2016; CC BY 4.0 or CC0",
    "wisdm": "WISDM's smartphone and smartwatch set (UCI), by Weiss, 2019; CC BY 4.0",
}
STEP_COUNTER_SETS = tuple(name for name in CREDITS if name != "oxford-steps")

_PAGE = """\
# {prefix}

This is one {model.task} model as a C99 library, written by piezosense {version}. It needs no heap
and no floats. Its model id is {model.model_id}, and it learned from {model.origin} data.
`src/{prefix}.h` describes each function.

## Inputs

Push one sample every {period_ms:g} ms ({model.rate_hz:g} Hz), with these inputs in this order. A
count is the input's volts before any divider, less its zero, over {volts_per_count:.6g} V.

| Input | Zero |
|---|---:|
{inputs}

## Answers

{answers}

## Sizes

{sizes}

## Checking a port

Call `{prefix}_self_test` after `{prefix}_init`. To check a whole recording, export with
`--recording FILE`, which adds that recording's counts and the output that they must give.

```sh
cc -std=c99 -I src extras/classify.c src/*.c -o ../classify
../classify < {counts} | diff - {expected}
```

## Platforms

The folder is a CMake library, an Arduino library and a Zephyr module. {examples}
piezosense's tests run the C on emulated processors. They have not built it with an Arduino core or
with Zephyr, and nothing has run on a board.

## Licence and credit

The code is under the MIT licence in `LICENSE`.
{credit}"""


def readme(
    model: Model,
    prefix: str,
    public: Mapping[str, Any],
    inputs: Sequence[str],
    files: Collection[str],
    sizes: Sequence[CodeSize],
) -> str:
    """`public` has the constants for the library's user, and `files` are its paths."""
    examples = [path for path in files if path.endswith((".ino", "/main.c"))]
    listed = " and ".join(f"`{path}`" for path in examples)
    zeros = zip(inputs, public["ZERO_VOLTS"], strict=True)
    has_counter = renamed("src/pz_rhythm_steps.c", prefix) in files
    return _PAGE.format(
        prefix=prefix,
        model=model,
        version=__version__,
        period_ms=1000 / model.rate_hz,
        volts_per_count=public["VOLTS_PER_COUNT"],
        inputs="\n".join(f"| {_text(name)} | {zero_v:.6g} V |" for name, zero_v in zeros),
        answers="\n".join(_answers(model, prefix.upper())),
        sizes="\n".join(_sizes(sizes, prefix)),
        counts=COUNTS,
        expected=EXPECTED,
        examples=f"For an nRF52840, see\n{listed}." if examples else "It has no example node.",
        credit=_credit("The model", model.public_sets)
        + _credit("The step counter", STEP_COUNTER_SETS if has_counter else ()),
    )


def _answers(model: Model, macro: str) -> Iterator[str]:
    timing = f"Every {model.hop_s:g} s, the node describes the last {model.window_s:g} s."
    yield "The node labels each event as it ends." if model.task == "event" else timing
    if unit := calorie_unit(model):
        quantity = "metabolic watts" if unit == "W" else "an index of effort, not kilocalories"
        yield f"`calories` over `{macro}_CALORIE_STEPS` is {quantity}. It holds for the"
        yield "`--weight`, `--height` and `--age` that `export` was given."
        return
    yield from ("", "| Index | Label | Constant |", "|---:|---|---|")
    yield f"| -1 | unknown | `{macro}_UNKNOWN` |"
    for index, constant in enumerate(label_constants(model.labels)):
        yield f"| {index} | {_text(model.labels[index])} | `{macro}_{constant}` |"


def _sizes(sizes: Sequence[CodeSize], prefix: str) -> Iterator[str]:
    if not sizes:
        yield f"They were not measured. `piezosense export` does that if it finds {ARM_TOOLS}gcc."
        return
    yield f"These are bytes, at `-Os`. RAM is one `{prefix}_node`, with no stack. Each later column"
    yield "is more flash, which you pay only if you use that part. To leave a part out, link with"
    yield "`--gc-sections` or as a static library, or do not compile its file."
    yield ""
    parts = [part for part in OPTIONAL_PARTS if part in sizes[0].optional_flash_bytes]
    yield f"| Processor | Flash | RAM | {' | '.join(parts)} |"
    yield "|---" + "|---:" * (2 + len(parts)) + "|"
    for size in sizes:
        numbers = size.flash_bytes, size.ram_bytes, *map(size.optional_flash_bytes.get, parts)
        yield f"| {size.target} | {' | '.join(map(str, numbers))} |"


def _credit(learner: str, sets: Sequence[str]) -> str:
    rows = "".join(f"- {CREDITS.get(name) or _text(name)}\n" for name in sorted(sets))
    opening = f"{learner} learned from these public data sets. Keep their credit in your product."
    return f"\n{opening}\n\n{rows}" if sets else ""


def _text(text: str) -> str:
    """Nothing in it is Markdown or HTML."""
    plain = text.encode(errors="replace").decode()
    return re.sub(r"[^\w ,.-]|(?<![^\W_])_|_(?![^\W_])", lambda m: f"&#{ord(m[0])};", plain)
