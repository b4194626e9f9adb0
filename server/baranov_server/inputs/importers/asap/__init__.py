"""An ASAP3 data file, as a spec and tables of our own."""
