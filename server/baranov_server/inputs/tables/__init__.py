"""From the bytes of a file, or the columns of a data frame, to a checked table."""
