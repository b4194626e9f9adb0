"""Sampling the posterior of a model, or of each run of an ensemble."""
