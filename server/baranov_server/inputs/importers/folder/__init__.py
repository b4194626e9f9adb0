"""A first spec for a folder of tables that has none."""
