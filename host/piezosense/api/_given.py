"""Arguments that may be an object or its path."""

from typing import TYPE_CHECKING

from piezosense.learning.model import Model, load_model
from piezosense.output import PathLike

if TYPE_CHECKING:
    from piezosense.export.bundle import Bundle


def given_model(model: Model | PathLike) -> Model:
    return model if isinstance(model, Model) else load_model(model)


def given_bundle(bundle: "Bundle | PathLike") -> "Bundle":
    from piezosense.export.bundle import Bundle, open_bundle

    return bundle if isinstance(bundle, Bundle) else open_bundle(bundle)
