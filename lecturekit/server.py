"""A Jupyter server extension, which saves a notebook without what lasts only for one run.

A widget dies with its kernel, and a saved reference to one opens as "model not found". Lines of
progress, the numbers of the cells and the kernel's version differ between runs, and a changed file
stops `git pull`.
The extension also makes the server pass on the frames of an explorer without delay or flicker.
"""

import asyncio
import itertools
import json
import re
from typing import Any

WIDGET = "application/vnd.jupyter.widget-view+json"

BRIEF = 0.2
"""Seconds. The page is not told that the kernel is busy with a widget, if it is done by then."""

# As safeguards/progress.py writes it. To import that file would slow the server's start.
_PROGRESS = re.compile(r"(?m)^(\r?\[progress\] [^\r\n]*)+\n?")

# What every Python kernel says of itself. nbconvert needs it to write a .py file.
_PYTHON = {
    "name": "python",
    "file_extension": ".py",
    "mimetype": "text/x-python",
    "nbconvert_exporter": "python",
    "pygments_lexer": "ipython3",
}


def before_saving(model: dict[str, Any], **_: Any) -> None:
    """Keep only the still of each explorer, in a notebook that is about to be saved."""
    notebook = model.get("content") if model.get("type") == "notebook" else None
    cells = (notebook or {}).get("cells", [])
    for cell in cells:
        for output in cell.get("outputs", []):
            data, about = output.get("data", {}), output.get("metadata", {}).get("image/png", {})
            # Only an explorer has a widget, a picture, and one text that describes both.
            if "image/png" in data and about.get("alt") == "".join(data.get("text/plain", "")):
                data.pop(WIDGET, None)
    if notebook and any("import lecturekit" in "".join(c.get("source", "")) for c in cells):
        drop_passing_details(notebook)


def drop_passing_details(notebook: dict[str, Any]) -> None:
    """Take out the lines of progress and the kernel's version, and number and fold the cells."""
    metadata = notebook.get("metadata", {})
    if metadata.get("language_info", {}).get("name") == "python":
        metadata["language_info"] = dict(_PYTHON)
    counts = itertools.count(1)
    for cell in notebook["cells"]:
        if cell.get("metadata", {}).get("cellView") == "form":  # Colab's word for a folded cell
            cell["metadata"].setdefault("jupyter", {})["source_hidden"] = True
        if cell.get("execution_count"):
            count = next(counts)
            for part in (cell, *cell.get("outputs", [])):
                if "execution_count" in part:
                    part["execution_count"] = count
        for output in cell.get("outputs", []):
            if output.get("name") == "stdout":
                output["text"] = _PROGRESS.sub("", "".join(output["text"]))
        if cell.get("outputs"):
            cell["outputs"] = [output for output in cell["outputs"] if output.get("text") != ""]


def without_delay(usual: Any) -> Any:
    """Return a kind of connection between a kernel and a page that sends each message at once.

    By default, TCP holds a small message back until the one before it is acknowledged (Nagle's
    algorithm). That adds 40 ms to every frame of Play and of a drag.
    """

    class Connection(usual):
        def connect(self) -> Any:
            self.websocket_handler.set_nodelay(True)
            return super().connect()

    return Connection


def without_flicker(usual: Any) -> Any:
    """Return a kind of connection that says "busy" late, if the kernel is answering a widget.

    The kernel is busy and then idle for every frame. Each time, JupyterLab would change the tab's
    icon, lay out its toolbar and repaint its status bar, which costs as much as the picture.
    """

    class Connection(usual):
        def __init__(self, **settings: Any) -> None:
            super().__init__(**settings)
            self._held: dict[str, asyncio.TimerHandle] = {}  # by the id of the widget's request

        def handle_outgoing_message(self, stream: Any, message: list[bytes]) -> None:
            send = super().handle_outgoing_message
            _, (_, header, parent, _, content, *_) = self.session.feed_identities(message)
            request = json.loads(header)["msg_type"] == "status" and json.loads(parent)
            if request and request.get("msg_type") == "comm_msg":
                if timer := self._held.pop(request["msg_id"], None):
                    timer.cancel()
                if json.loads(content)["execution_state"] == "busy":
                    timer = asyncio.get_running_loop().call_later(BRIEF, send, stream, message)
                    self._held[request["msg_id"]] = timer
                    return
            send(stream, message)

        def disconnect(self) -> Any:
            for timer in self._held.values():
                timer.cancel()
            return super().disconnect()

    return Connection


def _jupyter_server_extension_points() -> list[dict[str, str]]:
    return [{"module": __name__}]


def _load_jupyter_server_extension(app: Any) -> None:
    from jupyter_server.services.kernels.connection.channels import ZMQChannelsWebsocketConnection

    app.contents_manager.register_pre_save_hook(before_saving)
    settings, name = app.web_app.settings, "kernel_websocket_connection_class"
    settings[name] = without_delay(settings[name])
    if issubclass(settings[name], ZMQChannelsWebsocketConnection):  # and not a gateway's
        settings[name] = without_flicker(settings[name])
