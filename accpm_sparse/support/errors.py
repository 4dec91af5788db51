"""The errors that users are meant to read."""


class InputError(ValueError):
    """A file, array or option that cannot be used. The message names the place and the cause."""


class OracleError(ValueError):
    """A user's oracle gave an answer that cannot be right."""


def shown(value: object) -> str:
    """A user's value, made safe and short for a one-line message."""
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."
