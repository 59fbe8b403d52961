"""Load a package's public names only when one is first asked for."""

from importlib import import_module
from typing import Any


def exported(package: str, name: str) -> Any:
    """Return what the file _public.py of a package imports as `name`, or all its names."""
    if name == "__all__" or not name.startswith("_"):
        public = vars(import_module("._public", package))
        if name == "__all__":
            return sorted(name for name in public if not name.startswith("_"))
        if name in public:
            return public[name]
    raise AttributeError(f"module {package!r} has no attribute {name!r}")
