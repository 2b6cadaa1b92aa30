"""Scanning, decoding adverts, and the log."""
