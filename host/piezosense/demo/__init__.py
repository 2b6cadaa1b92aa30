"""The whole path, on synthetic wearers and a virtual board."""

from piezosense.demo._run import REPORT, Demo, run_demo

__all__ = ["REPORT", "Demo", "run_demo"]
