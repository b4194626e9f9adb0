"""Checks of a model's inputs: numbers that can be read and fitted, but are probably not meant."""
