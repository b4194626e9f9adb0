"""Attacks on a fit. Each is a plan: tasks for the workers, and what to make of their values."""
