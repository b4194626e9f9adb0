"""The sections of the report. Each yields what the result has for it, which may be nothing."""
