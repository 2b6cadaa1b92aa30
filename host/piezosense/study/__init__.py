"""Comparisons of features, classifiers, rates and windows."""
