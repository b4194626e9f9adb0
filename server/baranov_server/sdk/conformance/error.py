"""What a failed check raises."""


class ConformanceError(AssertionError):
    """The component breaks a rule that analyses rely on."""
