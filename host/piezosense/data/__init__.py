"""Recordings, data sets and the files that they come from."""
