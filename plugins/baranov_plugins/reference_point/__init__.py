"""Reference points. They work on draws, in plain NumPy."""
