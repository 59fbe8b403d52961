"""Know which run of which cell is making something, and close what its earlier run made."""

from typing import Any

from IPython import get_ipython

_by_cell: dict[str, tuple[str, list[Any]]] = {}


def kernel() -> Any:
    """Return the Jupyter kernel, or None outside one."""
    return getattr(get_ipython(), "kernel", None)


def current_run() -> str | None:
    """Return a text that is the same throughout one run of one cell."""
    return kernel().get_parent().get("header", {}).get("msg_id") if kernel() else None


def replace_earlier_run(explorer: Any) -> list[Any]:
    """Note that the current cell made this explorer; return those that its earlier run made."""
    request = kernel().get_parent() if kernel() else {}
    if "code" not in request.get("content", {}):
        return []
    cell = request["metadata"].get("cellId") or request["content"]["code"]
    run, explorers = _by_cell.get(cell, ("", []))
    if run == request["header"]["msg_id"]:
        explorers.append(explorer)
        return []
    _by_cell[cell] = request["header"]["msg_id"], [explorer]
    return explorers
