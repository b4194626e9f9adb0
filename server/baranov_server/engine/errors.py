"""How the engine fails."""


class TapeError(Exception):
    """The function cannot be recorded faithfully."""


class TapeTooLargeError(TapeError):
    """The tape would pass its size limit."""


class InnerFailureError(Exception):
    """No mode of the random effects was found at these parameters."""

    def __init__(self, message: str, effects: tuple[int, ...] = ()) -> None:
        super().__init__(message)
        self.effects = effects
        """The random effects to blame, where they are known."""
