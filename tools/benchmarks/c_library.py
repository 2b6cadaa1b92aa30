"""Measures the C library as machine code, and holds it to the Python firmware on public data.

It needs gcc and arm-none-eabi-gcc, and the `bench` extra.
"""

import tempfile
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from piezosense import tasks
from piezosense.data.dataset import Dataset
from piezosense.export.c.forest import forest_source
from piezosense.export.c.library import export_library
from piezosense.export.c.sizes import CORES, code_sizes
from piezosense.learning.model import Model, load_model
from piezosense.learning.trees import LEAF, Forest, fit_forest
from piezosense.signal.resample import resample_stream
from piezosense.tasks.activity.windows import device_examples
from tools.evaluations.public_sets import public_set
from tools.rigs.c_library.firmware import Firmware
from tools.rigs.c_library.machines import Cortex, Host
from tools.rigs.c_library.signals import outing, recorded
from tools.tables import Rows

FIXTURES = Path(__file__).parents[2] / "tests" / "fixtures"
MODELS = {
    "starter:wrist": "starter:wrist",
    "starter:insole": "starter:insole",
    "a forest of 295 nodes": FIXTURES / "activity-v3-forest.model",
    "activity (0.1.0)": FIXTURES / "activity-v1.model",
    "calories": FIXTURES / "calories-v1.model",
    "capacitor": FIXTURES / "capacitor-v1.model",
    "pulse": FIXTURES / "pulse-v1.model",
}
# emlearn clears its votes with memset. This one goes a word at a time, to be fair to it.
_MEMSET = "void *memset(int *p, int c, unsigned n) { for (n /= 4; n;) p[--n] = c; return p; }"


def _in_scratch_folder(table: Callable[[Path], Rows]) -> Callable[[], Rows]:
    def rows() -> Rows:
        with tempfile.TemporaryDirectory() as folder:
            yield from table(Path(folder))

    return rows


@_in_scratch_folder
def sizes(folder: Path) -> Rows:
    memory_names = "Flash", "With every part", "Node", "Stack"
    yield "Model", "Core", *memory_names, "A sample", "A second", "Most for one sample"
    for name, path in MODELS.items():
        model = load_model(path)
        library = export_library(model, folder / "library")
        samples = outing(library.inputs, model.rate_hz)
        for size in code_sizes(library.root):
            cortex = Cortex.of_library(library.root, size.target)
            cortex.trace(samples)
            each = cortex.instructions / len(samples)
            whole = size.flash_bytes + sum(size.optional_flash_bytes.values())
            memory = size.flash_bytes, whole, size.ram_bytes, cortex.stack_bytes
            work = round(each), round(each * model.rate_hz), cortex.most_instructions
            yield name, size.target.removeprefix("cortex-"), *memory, *work


def _emlearn_source(forest: Forest) -> str:
    """emlearn reads scikit-learn's arrays, and goes left below a threshold, not up to it."""
    import emlearn.trees

    members = []
    for tree in forest.trees:
        leaves, count = tree.feature == LEAF, len(tree.feature)
        arrays = SimpleNamespace(
            node_count=count,
            children_left=np.where(leaves, -1, np.arange(count) + 1),
            children_right=np.where(leaves, -1, tree.right),
            feature=tree.feature,
            threshold=tree.value + 1.0,
            value=1.0 * (tree.value[:, None, None] == np.arange(forest.class_count)),
        )
        shape = {"n_features_in_": forest.feature_count, "n_classes_": forest.class_count}
        members.append(SimpleNamespace(tree_=arrays, **shape))
    converted = emlearn.trees.Wrapper(SimpleNamespace(estimators_=members), "inline", "int16_t")
    return converted.save(name="theirs", include_proba=False)


@_in_scratch_folder
def forest(folder: Path) -> Rows:
    yield "Trees", "Nodes", "Core", "piezosense", "emlearn", "Ratio"
    dataset = public_set("motionsense", "beam").where(lambda each: each.subject == "1")
    library = export_library(load_model("starter:body"), folder / "library").root
    found = device_examples(dataset)
    rows, classes = found.values, np.unique(found.label, return_inverse=True)[1]
    for count in (1, 15):
        trees = fit_forest(rows, classes, classes.max() + 1, trees=count, max_nodes=500)
        (folder / "ours.c").write_text(forest_source(trees))
        (folder / "theirs.c").write_text(_emlearn_source(trees) + _MEMSET)
        for core in CORES:
            files = "-I", library / "src", folder / "ours.c", folder / "theirs.c"
            cortex, means = Cortex(folder / "forests", core, *files), []
            for function in ("pz_forest", "theirs_predict"):
                cortex.instructions = 0
                packed = (row.astype("<i2").tobytes() for row in rows)
                answers = [cortex.call(function, row, trees.feature_count) for row in packed]
                assert answers == trees.predict(rows).tolist(), function
                means.append(cortex.instructions / len(rows))
            figures = (f"{each:.1f}" for each in means)
            shape = len(trees.trees), trees.node_count, core.removeprefix("cortex-")
            yield *shape, *figures, f"{means[0] / means[1]:.2f}"


@_in_scratch_folder
def agreement(folder: Path) -> Rows:
    yield "Data", "Model", "Recordings", "Windows", "Unlike the firmware", "Unlike `predict`"
    for data, name in (
        (("keh-gait",), "starter:wrist"),
        (("keh-gait",), "activity (0.1.0)"),
        (("keh-gait",), "pulse"),
        (("motionsense", "beam"), "starter:wrist"),
        (("motionsense", "beam"), "a forest of 295 nodes"),
        (("motionsense", "beam"), "activity (0.1.0)"),
        (("motionsense", "insole"), "starter:insole"),
        (("motionsense", "insole"), "capacitor"),
    ):
        yield ", ".join(data), name, *_compare(load_model(MODELS[name]), public_set(*data), folder)


def _compare(model: Model, dataset: Dataset, folder: Path) -> tuple[int, ...]:
    library = export_library(model, folder / "library")
    host, firmware, names = Host(library.root), Firmware(model), (*model.labels, "unknown")
    windows = unlike_firmware = unlike_predict = 0
    for entry in dataset.entries:
        if model.task == "capacitor":
            whole = dataset.load(entry)
            samples = recorded(whole, library.inputs)[:: round(model.window_s * whole.rate_hz)]
        else:
            chunks = resample_stream(dataset.stream(entry), model.rate_hz)
            samples = np.vstack([recorded(chunk, library.inputs) for chunk in chunks])
        found = host.trace(samples)
        windows += len(found)
        unlike_firmware += sum(a != b for a, b in zip(found, firmware.trace(samples), strict=True))
        if found:
            labels = (names[int.from_bytes(each[:2], "little", signed=True)] for each in found)
            predicted = tasks.predict(model, dataset.where(entry.__eq__))
            unlike_predict += sum(a != b.label for a, b in zip(labels, predicted, strict=False))
    return len(dataset.entries), windows, unlike_firmware, unlike_predict
