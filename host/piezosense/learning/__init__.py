"""Classifiers, evaluation and the model file."""
