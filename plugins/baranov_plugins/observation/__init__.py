"""Kinds of data, and their predictions."""
