"""One node's rows as stretches of time that do not overlap, each with amounts that add up."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from piezosense.data.recording import Floats
from piezosense.data.wearer import Wearer
from piezosense.fitness.kcal import JOULES_PER_KCAL, metabolic_watts
from piezosense.radio.log.row import FETCHED, HEARD, RECOVERED, SILENCE
from piezosense.report.daily.wear import NOT_WORN
from piezosense.tasks import UNKNOWN

# The time for which there are windows, by how they came. The rest is lost.
_RECEIVED = ("heard_s", "recovered_s", "fetched_s", "uncertain_s")
# Shared out in whole numbers, so that every table adds up to the log's own total.
_WHOLE = ("steps", "steps_in_silence", "harvested_uj")


@dataclass(frozen=True, eq=False)
class Track:
    """`amounts` has a row for each stretch. A column is all NaN if the node did not send it."""

    start_s: Floats
    end_s: Floats
    label: np.ndarray
    amounts: pd.DataFrame

    @classmethod
    def of_rows(cls, rows: pd.DataFrame, wearer: Wearer, after_s: float = -np.inf) -> "Track":
        """From one node's part of `read_log_frame`. Of rows that overlap, the first wins.

        `after_s` is the end of the rows before these.
        """
        rows = in_order(rows)
        end_s = rows["end_s"].to_numpy()
        start_s = np.maximum(
            (end_s - rows["hop_s"].to_numpy()).round(3), np.r_[after_s, end_s[:-1]]
        )
        label = rows["label"].replace("", UNKNOWN).to_numpy()
        return cls(start_s, end_s, label, _amounts(rows, end_s - start_s, wearer))

    @classmethod
    def joined(cls, tracks: Sequence["Track"]) -> "Track":
        """From tracks that follow each other."""
        start_s, end_s, label = (
            np.concatenate([getattr(track, name) for track in tracks])
            for name in ("start_s", "end_s", "label")
        )
        amounts = pd.concat([track.amounts for track in tracks], ignore_index=True)
        return cls(start_s, end_s, label, amounts.apply(_sent))

    @property
    def labels(self) -> list[str]:
        return list(pd.unique(self.label))

    @property
    def last_s(self) -> Floats:
        """The last moment that belongs to each stretch."""
        return np.maximum(self.start_s, self.end_s - 1e-3)

    def only(self, label: str) -> "Track":
        return self._rows(self.label == label)

    def around(self, start_s: float, end_s: float) -> "Track":
        """The stretches that reach into a period, and one more on each side."""
        first = max(int(np.searchsorted(self.end_s, start_s)) - 1, 0)
        return self._rows(slice(first, np.searchsorted(self.end_s, end_s, "right") + 1))

    def share(self, column: str, start_s: Floats, end_s: Floats) -> Floats:
        """How much of an amount falls in each period, if it is spread evenly over its stretch."""
        amount = self.amounts[column].to_numpy()
        totals = np.r_[0, np.cumsum(amount)]

        def total_by(time_s: Floats) -> Floats:
            row = np.minimum(np.searchsorted(self.end_s, time_s), len(amount) - 1)
            length_s = self.end_s[row] - self.start_s[row]
            done = np.clip((time_s - self.start_s[row]) / np.maximum(length_s, 1e-9), 0, 1)
            # Only the stretch's own part is rounded, so two days agree on where they divide it.
            part = done * amount[row]
            return totals[row] + (part.round() if column in _WHOLE else part)

        return total_by(end_s) - total_by(start_s)

    def shares(self, start_s: Floats, end_s: Floats) -> pd.DataFrame:
        return pd.DataFrame({name: self.share(name, start_s, end_s) for name in self.amounts})

    def logged_s(self, start_s: Floats, end_s: Floats) -> Floats:
        """The part of each period that is between the first row and the last."""
        limits = self.start_s[0], self.end_s[-1]
        return np.clip(end_s, *limits) - np.clip(start_s, *limits)

    def _rows(self, rows: np.ndarray | slice) -> "Track":
        amounts = self.amounts.iloc[rows]
        return Track(self.start_s[rows], self.end_s[rows], self.label[rows], amounts)


def in_order(rows: pd.DataFrame) -> pd.DataFrame:
    """By their ends, and the longest first."""
    return rows.sort_values(["end_s", "hop_s"], ascending=[True, False], ignore_index=True)


def received_s(table: Any) -> Any:
    """The time that was not lost, in a table of sums or in one of its rows."""
    return sum(table[name] for name in _RECEIVED)


def _amounts(rows: pd.DataFrame, seconds: Floats, wearer: Wearer) -> pd.DataFrame:
    silent, steps = rows["source"] == SILENCE, _sent(rows["new_steps"])
    stepping = (steps > 0) & ~silent & (rows["label"] != "still")
    not_worn = rows["label"] == NOT_WORN
    kcal = _kcal(rows, seconds, wearer).mask(not_worn)
    uncertain = rows["uncertain_time"] & ~silent
    timed_s = seconds * ~uncertain
    index = rows["calorie_value"].where(rows["calorie_unit"] == "index").mask(not_worn)
    return pd.DataFrame(
        {
            "seconds": seconds,
            "heard_s": timed_s * (rows["source"] == HEARD),
            "recovered_s": timed_s * (rows["source"] == RECOVERED),
            "fetched_s": timed_s * (rows["source"] == FETCHED),
            "uncertain_s": seconds * uncertain,
            "not_worn_s": seconds * not_worn,
            "degraded_s": seconds * rows["degraded"],
            "steps": steps,
            "steps_in_silence": steps * silent,
            "cadence_steps": steps * stepping,
            "stepping_s": seconds * stepping,
            "kcal": _sent(kcal),
            "kcal_s": seconds * kcal.notna(),
            "index_sum": _sent(index * seconds),
            "index_s": seconds * index.notna(),
            "harvested_uj": _sent(rows["new_harvested_uj"]),
            "rssi_sum": _sent(rows["rssi_dbm"] * seconds),
            "rssi_s": seconds * rows["rssi_dbm"].notna(),
        }
    )


def _sent(values: pd.Series) -> pd.Series:
    return values.fillna(0) if values.notna().any() else values


def _kcal(rows: pd.DataFrame, seconds: Floats, wearer: Wearer) -> pd.Series:
    """The node's own watts; or else an estimate for this wearer; or else what `listen` logged."""
    watts = rows["calorie_value"].where(rows["calorie_unit"] == "W")
    if not wearer.given:
        return (watts * seconds / JOULES_PER_KCAL).fillna(rows["kcal"])
    estimate, cadence_spm = np.full(len(rows), np.nan), rows["cadence_spm"].to_numpy()
    for label, where in rows.groupby("label").indices.items():
        estimate[where] = metabolic_watts(str(label), wearer, cadence_spm[where])
    return watts.fillna(pd.Series(estimate)) * seconds / JOULES_PER_KCAL
