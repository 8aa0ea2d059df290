"""What jaxwave raises and warns with."""


class JaxwaveError(ValueError):
    """A problem that the user can fix. The message is one line: the cause, then the cure."""


class JaxwaveWarning(UserWarning):
    """The work goes on, but its result deserves a second look."""
