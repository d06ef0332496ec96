"""The errors and warnings that nbtorch raises on purpose."""


class InputError(ValueError):
    """Bad input. The message names the cause and the mend."""


class ValidityWarning(UserWarning):
    """A result was computed, but there is a reason not to trust it."""
