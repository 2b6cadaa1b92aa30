"""Refusals that options would settle. The options are tried before they are suggested."""

import shlex
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from itertools import chain, islice, zip_longest
from typing import Any

import numpy as np

from piezosense.data.reading.options import ReadOptions
from piezosense.data.recording import Floats, Recording
from piezosense.errors import InputError
from piezosense.options import flag_of

# Fields of ReadOptions, with their values.
Remedy = Mapping[str, Any]
Trial = Callable[[ReadOptions], Recording | None]
# The value of an option that only the user knows. It is shown as a word, and tried as a number.
ASK = object()
_STAND_INS = {
    "rate_hz": ("HZ", 50.0),
    "adc_bits": ("BITS", 32),
    "vref_v": ("VOLTS", 3.3),
    "load_ohms": ("OHMS", 1.0),
}
_FLAGS = {item.name: flag_of(item) for item in fields(ReadOptions)}
_MAX_TRIALS, _MAX_SHOWN = 60, 5
# What a guess at a unit may lead to.
_PLAUSIBLE_HZ, _SLOWEST_STORAGE_HZ = (0.9, 20_000), 1e-3
# Most harvesters stay under the first. An open triboelectric film may reach the second.
USUAL_V, _PLAUSIBLE_V = 500, 20_000


class UnclearError(InputError):
    """A `cause` that any one of `remedies` may settle. `by_hand` is what to do without options."""

    def __init__(self, cause: str, *remedies: Remedy, by_hand: str = "") -> None:
        super().__init__(_message(cause, [*map(_flags, remedies)], by_hand))
        self.cause, self.remedies, self.by_hand = cause, remedies, by_hand

    def __reduce__(self) -> tuple[Any, ...]:
        return InputError, self.args


def passed_flags(options: ReadOptions) -> tuple[str, ...]:
    return tuple(flag for name, flag in _FLAGS.items() if getattr(options, name))


def naming(options: ReadOptions, index: int, name: str) -> Remedy:
    """The --columns that gives one column a name, and keeps those that were given."""
    parts = options.columns.split(",") if options.columns else []
    if parts and "=" not in parts[0]:
        parts += ["-"] * (index + 1 - len(parts))
        return {"columns": ",".join([*parts[:index], name, *parts[index + 1 :]])}
    return {"columns": ",".join([*parts, f"{index + 1}={name}"])}


def naming_every(options: ReadOptions, indexes: Sequence[int]) -> Remedy:
    """The --columns that takes each of these columns as a harvester, such as 2-6=ac_v."""
    first, last = min(indexes), max(indexes)
    if not options.columns and len(indexes) == last - first + 1:
        return {"columns": f"{first + 1}-{last + 1}=ac_v"}
    for index in indexes:
        options = replace(options, **naming(options, index, "ac_v"))
    return {"columns": options.columns}


def with_tried_advice(
    error: UnclearError,
    name: str,
    options: ReadOptions,
    read: Trial,
    read_block: Trial | None = None,
    *,
    partly: bool = False,
) -> InputError:
    """The refusal, with each whole set of options under which `read` gives a plausible result.

    `read` gives the file's first rows, or None if they make no sense. `read_block` gives more of
    them, which hold the file only `partly` if it goes on.
    """
    search = _Search(options, read)
    # Each answer to the first question comes before any is given a second time.
    answers = [UnclearError(error.cause, remedy) for remedy in error.remedies]
    rounds = zip_longest(*(search.settle(answer, {}, ()) for answer in answers))
    found = list(islice(filter(None, chain.from_iterable(rounds)), _MAX_SHOWN))
    if not found:
        behind = "" if error.by_hand else _unnamed(search.obstacle, name)
        by_hand = error.by_hand or ("" if behind else "No option gives a plausible result.")
        return InputError(" ".join(filter(None, [error.cause, by_hand, behind])))
    shown = [_flags(remedy) for remedy, _ in found]
    if len(found) > 1:
        shown = [
            _flags(remedy) + _outcome(options, remedy, read_block or read, partly)
            for remedy, _ in found
        ]
    causes = [found[0][1][0], *(_unnamed(cause, name) for cause in found[0][1][1:])]
    return InputError(_message(" ".join(causes), shown, error.by_hand * (len(causes) == 1)))


@dataclass
class _Search:
    """Follows each remedy through the questions that come after it."""

    options: ReadOptions
    read: Trial
    obstacle: str = ""
    _tried: list[Remedy] = field(default_factory=list)

    def settle(
        self, error: UnclearError, chosen: Remedy, causes: tuple[str, ...]
    ) -> Iterator[tuple[Remedy, tuple[str, ...]]]:
        """Each remedy that works, with the causes that it settles."""
        causes = (*causes, error.cause)
        for remedy in error.remedies:
            whole = {**chosen, **self._not_passed(remedy)}
            if whole in ({}, *self._tried) or len(self._tried) >= _MAX_TRIALS:
                continue
            self._tried.append(whole)
            try:
                recording = self.read(_filled_in(self.options, whole))
            except UnclearError as further:
                self.obstacle = self.obstacle or f"{further.cause} {further.by_hand}".strip()
                yield from self.settle(further, whole, causes)
            except InputError as final:
                self.obstacle = self.obstacle or str(final)
            else:
                if recording and _is_plausible(recording, whole):
                    yield whole, causes

    def _not_passed(self, remedy: Remedy) -> Remedy:
        """A --columns is changed, but no other flag that was passed is asked for again."""
        return {
            name: value
            for name, value in remedy.items()
            if not (given := getattr(self.options, name)) or (name == "columns" and given != value)
        }


def _unnamed(message: str, name: str) -> str:
    """A further sentence about the file that has just been named."""
    rest = message.removeprefix(name)
    return rest and (f"It{rest}" if rest[0] == " " else rest[2:3].upper() + rest[3:])


def _harvesters_v(recording: Recording) -> list[Floats]:
    return [v for name, v in recording.channels.items() if name.rpartition(".")[2] == "ac_v"]


def _is_plausible(recording: Recording, remedy: Remedy) -> bool:
    volts = _harvesters_v(recording)
    slowest_hz = _PLAUSIBLE_HZ[0] if volts else _SLOWEST_STORAGE_HZ
    if "time_unit" in remedy and not slowest_hz <= recording.rate_hz <= _PLAUSIBLE_HZ[1]:
        return False
    if not volts or "unit" not in remedy:
        return True
    # An ADC's counts sit on a bias, where kilovolts come back to zero.
    return bool(np.abs(volts).max() <= (_PLAUSIBLE_V if np.min(volts) < 0 else USUAL_V))


def _filled_in(options: ReadOptions, remedy: Remedy) -> ReadOptions:
    values: Remedy = {k: _STAND_INS[k][1] if v is ASK else v for k, v in remedy.items()}
    return replace(options, **values)


def _outcome(options: ReadOptions, remedy: Remedy, read: Trial, partly: bool) -> str:
    """What a remedy gives, to choose it by."""
    try:
        recording = read(_filled_in(options, remedy))
    except InputError:
        recording = None
    if recording is None:
        return ""
    asked = {name for name, value in remedy.items() if value is ASK}
    volts = _harvesters_v(recording)
    facts = [f"if all {len(volts)} are harvesters"] * (len(volts) > 1)
    facts += [] if "rate_hz" in asked else [f"{recording.rate_hz:.4g} Hz"]
    if volts and asked <= {"rate_hz"}:
        rows = f" in the first {len(recording):,} samples" * partly
        facts.append(f"{np.min(volts):g} to {np.max(volts):g} V{rows}")
    return f" ({', '.join(facts)})" if facts else ""


def _flags(remedy: Remedy) -> str:
    def flag(name: str, value: Any) -> str:
        text = _STAND_INS[name][0] if value is ASK else shlex.quote(str(value))
        return _FLAGS[name] if value is True else f"{_FLAGS[name]} {text}"

    return " ".join(flag(*item) for item in remedy.items())


def _message(cause: str, choices: list[str], by_hand: str) -> str:
    if not choices:
        return f"{cause} {by_hand}".strip()
    verb = f"{by_hand.removesuffix('.')}, or pass" if by_hand else "Pass"
    if len(choices) == 1:
        return f"{cause} {verb} {choices[0]}."
    return f"{cause}\n{verb} {'; or '.join(choices)}."
