"""Harvest rules for closed-loop simulation."""
