"""Takes the time in which nobody wore a node out of its rest."""

from collections.abc import Iterable, Iterator

import numpy as np
import pandas as pd

from piezosense.fitness.kcal import known_activity
from piezosense.fitness.wear import NOT_WORN_AFTER_S, not_worn
from piezosense.tasks import UNKNOWN

NOT_WORN = "not_worn"
_REST = ("still", "sitting", "standing", "lying", "sleeping")


def is_rest(label: str) -> bool:
    return label == NOT_WORN or known_activity(label) in _REST


def with_time_not_worn(pieces: Iterable[pd.DataFrame]) -> Iterator[pd.DataFrame]:
    """One node's rows in order of time, with `NOT_WORN` as the label of those that were not."""
    held: list[pd.DataFrame] = []
    for piece in pieces:
        rows = pd.concat([*held, piece], ignore_index=True)
        # A model that can tell sleep has seen a wearer.
        resting = [x for x in rows["label"].unique() if is_rest(x) and "sleep" not in x.lower()]
        stepped = rows["new_steps"] > 0
        idle = (rows["label"].isin(resting) & ~stepped & ~rows["stirred"]).to_numpy()
        seen = (stepped | ~rows["label"].isin((UNKNOWN, ""))).to_numpy()
        end_s, hop_s = rows["end_s"].to_numpy(), rows["hop_s"].to_numpy()
        off = np.flatnonzero(seen)[not_worn((end_s - hop_s)[seen], end_s[seen], idle[seen])]
        rows.loc[off, "label"] = NOT_WORN
        # The next piece may carry on the last rest, so enough of it waits to make a whole stretch.
        moved = np.logical_or.accumulate((seen & ~idle)[::-1])[::-1]
        waiting = ~moved & (np.cumsum((hop_s * idle)[::-1])[::-1] <= 2 * NOT_WORN_AFTER_S)
        waiting[-1] = True
        held = [rows[waiting]]
        if not waiting.all():
            yield rows[~waiting]
    yield from held
