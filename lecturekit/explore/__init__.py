"""The lectures' explorers, and the parts from which to build another."""

from functools import partial
from typing import TYPE_CHECKING

from .. import _lazy
from . import style as style

if TYPE_CHECKING:
    from ._public import *  # noqa: F403

# The names load when one is first asked for. Every set-up cell imports this package, but the
# grader runs few cells that draw, and matplotlib would take a quarter of its time.
__getattr__ = partial(_lazy.exported, __name__)
__dir__ = partial(_lazy.exported, __name__, "__all__")
