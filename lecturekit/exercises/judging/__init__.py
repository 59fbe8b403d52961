"""What every check is made of: the Judge, its tests, and the report to the student."""

from .cases import Case
from .densities import compare_log_density
from .judge import Judge
from .messages import told_apart
from .statistics import count_fits, count_test
from .supervision import Counting, Uniforms, Wrong
