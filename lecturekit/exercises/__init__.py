"""`check`, and the specifications of the course's exercises."""

from .judging.judge import Judge
from .judging.report import check

__all__ = ["Judge", "check"]
