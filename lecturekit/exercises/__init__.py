"""`check`, and the specifications of the course's exercises."""

from .judging import Judge
from .judging.report import check, failed_arguments, summary
