"""Scanning, turning adverts and RSSI into windows, and the log."""
