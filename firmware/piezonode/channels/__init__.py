"""Several harvesters together, at any rate: the features of a window, and finding events."""
