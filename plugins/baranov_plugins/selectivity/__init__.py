"""Selectivity at age."""
