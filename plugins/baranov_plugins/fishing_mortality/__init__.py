"""Models of fishing mortality, F."""
