"""A model's processes and tables, extended past its last year."""
