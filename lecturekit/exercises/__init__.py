"""`check`, and the specifications of the course's exercises."""

from .judging.judge import Judge
from .judging.report import check, summary

__all__ = ["Judge", "check", "summary"]
