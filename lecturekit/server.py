"""A Jupyter server extension, which saves each explorer as its still.

A widget dies with its kernel, and a saved reference to one opens as "model not found".
"""

from typing import Any

WIDGET = "application/vnd.jupyter.widget-view+json"


def keep_stills(model: dict[str, Any], **_: Any) -> None:
    """Take the widget out of each explorer's output in a notebook that is about to be saved."""
    content = model.get("content") if model.get("type") == "notebook" else None
    for cell in (content or {}).get("cells", []):
        for output in cell.get("outputs", []):
            data, about = output.get("data", {}), output.get("metadata", {}).get("image/png", {})
            # Only an explorer has a widget, a picture, and one text that describes both.
            if "image/png" in data and about.get("alt") == "".join(data.get("text/plain", "")):
                data.pop(WIDGET, None)


def _jupyter_server_extension_points() -> list[dict[str, str]]:
    return [{"module": __name__}]


def _load_jupyter_server_extension(app: Any) -> None:
    app.contents_manager.register_pre_save_hook(keep_stills)
