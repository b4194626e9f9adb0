"""The spec: its text, sections and runs, and the components that it can name."""
