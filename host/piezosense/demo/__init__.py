"""The whole path, on synthetic wearers and a virtual board."""
