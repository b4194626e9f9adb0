"""What can be done with a model: one file for each analysis."""
