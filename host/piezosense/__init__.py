"""A wearable's energy harvester as its motion sensor."""

__version__ = "0.1.0"
