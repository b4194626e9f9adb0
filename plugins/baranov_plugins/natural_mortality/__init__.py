"""Models of natural mortality, M."""
