"""Trains the starter models and the step counter's network, and writes them into the package."""

import argparse
import json
import warnings

from piezosense.errors import PiezosenseWarning
from piezosense.learning.model import save_model
from piezosense.shipped_files import STARTERS, STEP_GATE
from tools.starters.activity import RECIPES, train_starter
from tools.starters.motion import load_motions
from tools.starters.step_gate import train_gate


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--only", nargs="+", choices=[*RECIPES, "steps"], default=[*RECIPES, "steps"]
    )
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", PiezosenseWarning)
    motions = load_motions()
    for name in arguments.only:
        if name == "steps":
            STEP_GATE.write_text(json.dumps(train_gate(motions, arguments.seed)) + "\n")
        else:
            save_model(train_starter(name, motions, arguments.seed), STARTERS / f"{name}.model")
        print(f"Trained {name}", flush=True)


if __name__ == "__main__":
    main()
