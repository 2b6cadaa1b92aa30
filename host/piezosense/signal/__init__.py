"""Windows, filters and features."""
