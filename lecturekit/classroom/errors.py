"""The one kind of error that the command expects."""


class CourseError(ValueError):
    """A fault in what the user asked for, which the command reports without a traceback."""
