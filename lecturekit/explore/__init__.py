"""The lectures' explorers, and the parts from which to build another."""

from importlib import import_module
from typing import TYPE_CHECKING

from . import style as style

if TYPE_CHECKING:
    from ._public import *  # noqa: F403

# The names load when one is first asked for. Every set-up cell imports this package, but the
# grader runs few cells that draw, and matplotlib would take a quarter of its time.


def __getattr__(name: str) -> object:
    if name == "__all__" or not name.startswith("_"):
        public = import_module("._public", __name__)
        if name in ("__all__", *public.__all__):
            return getattr(public, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return import_module("._public", __name__).__all__
