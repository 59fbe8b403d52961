"""The numerics, explorers and exercise checks behind the lecturekit notebooks."""

from importlib import import_module
from typing import TYPE_CHECKING

from . import _lazy

if TYPE_CHECKING:
    from ._public import *  # noqa: F403

__version__ = "0.5.0"

# Names load when they are first asked for. NumPy and SciPy would slow the command's --help and the
# start of Jupyter's server, and `explore` brings matplotlib and ipywidgets as well.


def __getattr__(name: str) -> object:
    if name in ("explore", "core", "data", "exercises"):
        import_module("._public", __name__)
        return import_module(f".{name}", __name__)
    return _lazy.exported(__name__, name)


def __dir__() -> list[str]:
    return [*_lazy.exported(__name__, "__all__"), "core", "explore"]
