"""Maximum likelihood with random effects, on a recorded tape. Knows nothing of fish."""
