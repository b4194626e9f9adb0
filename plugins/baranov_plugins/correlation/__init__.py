"""Correlations across ages."""
