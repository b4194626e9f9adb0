"""Random fields by year and age."""
