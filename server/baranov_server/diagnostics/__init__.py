"""Model diagnostics: residuals, retrospectives, jitter, profiles and self-tests."""
