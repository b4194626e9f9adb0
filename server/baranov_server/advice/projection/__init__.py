"""The analysis `project`: catch options, and the decision table."""
