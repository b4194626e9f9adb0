"""A SAM folder, as a spec and tables of our own."""
