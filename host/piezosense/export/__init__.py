"""A model into a bundle of firmware."""

import sys
from types import ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from piezosense.export.c.library import Library
    from piezosense.learning.model import Model
    from piezosense.output import PathLike


class _CallablePackage(ModuleType):
    """`piezosense.export` names both this package and a function of the front door."""

    def __call__(self, model: "Model | PathLike", out: "PathLike", **options: Any) -> "Library":
        """Write a model as a C library in `out`. `listen` then knows the model's labels.

        The options are the command's, such as `prefix`. A `recording` is a path or a recording.
        """
        from piezosense.data.dataset import Dataset, Entry, MemoryDataset, open_dataset
        from piezosense.data.reading.reader import ReadOptions
        from piezosense.data.recording import Recording
        from piezosense.export.c.library import export_library
        from piezosense.learning.model import Model, load_model
        from piezosense.options import take_settings
        from piezosense.radio.known_models import remember_model

        loaded = model if isinstance(model, Model) else load_model(model)
        read, source = take_settings(ReadOptions, options), options.get("recording")
        if isinstance(source, Recording):
            options["recording"] = MemoryDataset.of([(Entry(source.name), source)])
        elif not isinstance(source, Dataset | None):
            options["recording"] = open_dataset(source, read)
        library = export_library(loaded, out, measure=options.pop("measure", True), **options)
        remember_model(loaded)
        return library


sys.modules[__name__].__class__ = _CallablePackage
