"""`check`, and the specifications of the course's exercises."""

from .judging.judge import Judge
from .judging.report import check, failed_arguments, summary

__all__ = ["Judge", "check", "failed_arguments", "summary"]
