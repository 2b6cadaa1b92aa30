"""One module for each kind of source that `import` reads. Each has an `IMPORTER`."""

from piezosense.data.importers._importer import (
    Importer,
    import_dataset,
    importer_names,
    load_importer,
)

__all__ = ["Importer", "import_dataset", "importer_names", "load_importer"]
