"""A model's unknowns, and its data, as vectors."""
