"""Models of harvesters, circuits, radio channels and wearers."""
