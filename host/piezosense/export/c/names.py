"""A library's names in C: its prefix, and a constant for each label."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from pathlib import PurePosixPath

from piezosense.errors import InputError

DEFAULT_PREFIX = "piezosense"
_MAX_LENGTH = 40
# In lower case, since `Wrist` and `wrist` would share their macros.
_PREFIX = re.compile(r"[a-z][a-z0-9]*(_[a-z0-9]+)*")
# NAME.h would hide one of these, or NAME is taken in a build.
_TAKEN = (
    "alloca assert complex ctype endian errno features fenv float inttypes limits locale math "
    "setjmp signal stdarg stdbool stddef stdint stdio stdlib string strings time unistd wchar "
    "all app arduino bluefruit clean help install nrf radio test variant zephyr"
)
_OWN_NAME = r"(?:\b|(?<=\bCONFIG_))(piezosense(?=_|\.[ch]\b)|PIEZOSENSE(?=_)|pz(?=_)|PZ(?=_))"
# A string may be the user's text, and is passed over.
_IN_C = re.compile(rf'(?<!#include )"(?:\\.|[^"\\\n])*"|{_OWN_NAME}')
_IN_BUILD_FILES = re.compile(rf"{_OWN_NAME}|\bpiezosense\b")


def check_prefix(prefix: str) -> None:
    """Refuse what is no name in C, or could give a name that another prefix gives."""
    if not _PREFIX.fullmatch(prefix) or len(prefix) > _MAX_LENGTH:
        raise InputError(
            f"--prefix {prefix[:_MAX_LENGTH]!r} cannot be used. Start with a letter, and use up to "
            f"{_MAX_LENGTH} lower-case letters, digits and single underscores, as in left_wrist."
        )
    if prefix in _TAKEN.split():
        raise InputError(f"--prefix {prefix} is taken in C or its tools. Try {prefix}_model.")
    if re.search(r"(^|_)pz(_|$)|_(label|classify)(_|$)|^piezosense_", prefix):
        raise InputError(
            f"--prefix {prefix} could clash with another library's names. Leave out the words "
            "piezosense, pz, label and classify."
        )


def renamed(text: str, prefix: str, *, is_c: bool = True) -> str:
    """A file with the library's names under `prefix`. Private ones keep their `pz` after it."""
    if prefix == DEFAULT_PREFIX:
        return text
    names = {DEFAULT_PREFIX: prefix, "pz": f"{prefix}_pz"}
    names |= {old.upper(): new.upper() for old, new in names.items()}
    # No prefix has a hyphen, so this is never the header of the library NAME_model.
    text = re.sub(r"\bpiezosense_model\.h\b", "\0", text)
    text = re.sub(r"(?m)^(#\w+) PIEZOSENSE_MODEL_H$", r"\1 PZ_MODEL_H", text)
    text = (_IN_C if is_c else _IN_BUILD_FILES).sub(lambda m: names.get(m[0], m[0]), text)
    return text.replace("\0", f"{prefix}-model.h")


def with_prefix(files: dict[str, str], prefix: str) -> dict[str, str]:
    """Each file's path and text, renamed."""
    kinds = (".c", ".h", ".ino")
    return {
        renamed(path, prefix): renamed(text, prefix, is_c=PurePosixPath(path).suffix in kinds)
        for path, text in files.items()
    }


def label_constants(labels: Sequence[str]) -> list[str]:
    """Such as LABEL_STAIRS_UP. Labels that would share one get their index after it."""
    names = [_words(label) or str(index) for index, label in enumerate(labels)]
    while shared := {name for name, count in Counter(names).items() if count > 1}:
        names = [f"{name}_{at}" if name in shared else name for at, name in enumerate(names)]
    return [f"LABEL_{name}" for name in names]


def _words(label: str) -> str:
    """Accents are dropped, and a letter of another script becomes its code point."""
    letters = (x for x in unicodedata.normalize("NFKD", label) if not unicodedata.combining(x))
    text = "".join(f" U{ord(x):04X} " if x.isalnum() and not x.isascii() else x for x in letters)
    return "_".join(re.findall("[A-Za-z0-9]+", text)).upper()[:_MAX_LENGTH].rstrip("_")
