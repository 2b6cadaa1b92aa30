"""The receiver of activity pulses: from the strength of adverts to a label."""
