"""Survey catchability, q."""
