"""Start JupyterLab on loopback, and drive it in Chromium."""

import json
import os
import secrets
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path

from packaging.version import Version
from playwright.sync_api import expect, sync_playwright

CHROMIUM = os.environ.get("LECTUREKIT_CHROMIUM") or next(
    filter(None, map(shutil.which, ["chromium", "chromium-browser", "google-chrome"])), None
)
FLAGS = ["--disable-quic", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
TIMEOUT = 60_000
expect.set_options(timeout=TIMEOUT)

_SETTINGS = {
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
    "docmanager-extension/plugin": {"autosave": False},
}
if Version(version("jupyterlab")) < Version("4.7"):
    # Older ones take cells that are out of view off the page, where no locator can reach them.
    _SETTINGS["notebook-extension/tracker"] = {"windowingMode": "none"}


@contextmanager
def server(root, scratch, command=(sys.executable, "-m", "jupyterlab"), settings=_SETTINGS):
    """Serve `root` with settings of its own; yield the address and the token."""
    scratch = Path(scratch)
    for name, values in settings.items():
        file = scratch / "settings" / "@jupyterlab" / f"{name}.jupyterlab-settings"
        file.parent.mkdir(parents=True, exist_ok=True)
        file.write_text(json.dumps(values))
    folders = {
        "JUPYTERLAB_SETTINGS_DIR": "settings",
        "JUPYTERLAB_WORKSPACES_DIR": "workspaces",
        "JUPYTER_RUNTIME_DIR": "runtime",
        "JUPYTER_CONFIG_DIR": "config",
        "JUPYTER_DATA_DIR": "data",
    }
    env = os.environ | {name: str(scratch / folder) for name, folder in folders.items()}
    env.pop("LECTUREKIT_STRICT", None)  # as a user has it
    token = secrets.token_hex(16)
    flags = [
        *("--no-browser", "--ip=127.0.0.1", "--port=0", "--allow-root", "--expose-app-in-browser"),
        f"--IdentityProvider.token={token}",
        "--LabApp.extension_manager=readonly",
    ]
    with (scratch / "log").open("w") as log:
        process = subprocess.Popen([*command, *flags], cwd=root, env=env, stdout=log, stderr=log)
    try:
        yield _address(process, scratch), token
    finally:
        process.terminate()
        try:
            process.wait(20)
        except subprocess.TimeoutExpired:  # it can wait for ever on a kernel that it has just ended
            process.kill()
            process.wait()


def _address(process, scratch):
    deadline = time.monotonic() + 600
    while process.poll() is None and time.monotonic() < deadline:
        time.sleep(0.2)
        for file in scratch.glob("runtime/jpserver-*.json"):
            if text := file.read_text():
                return f"http://127.0.0.1:{json.loads(text)['port']}"
    raise RuntimeError(f"JupyterLab did not start:\n{(scratch / 'log').read_text()}")


@contextmanager
def browser():
    """Yield headless Chromium, which can reach nothing but loopback."""
    with sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS)
        try:
            yield chromium
        finally:
            chromium.close()


@contextmanager
def notebook(chromium, lab, path, **options):
    """Yield a page with the notebook open and its kernel ready."""
    address, token = lab
    page = chromium.new_page(**({"viewport": {"width": 1280, "height": 900}} | options))
    page.set_default_timeout(TIMEOUT)
    try:
        page.goto(f"{address}/lab/tree/{path}?token={token}&reset")
        page.wait_for_function(f"window.jupyterapp && {KERNEL}?.status === 'idle'")
        yield page
        page.evaluate("jupyterapp.shell.currentWidget.sessionContext.shutdown()")
    finally:
        page.close()


KERNEL = "jupyterapp.shell.currentWidget?.sessionContext?.session?.kernel"


def command(page, name, args=None):
    """Start one of JupyterLab's commands, without waiting for it."""
    script = "([name, args]) => { window.running = jupyterapp.commands.execute(name, args) }"
    page.evaluate(script, [name, args or {}])


def finish(page):
    """Wait for the latest command."""
    page.evaluate("window.running.then(() => null)")


def run_all(page):
    command(page, "notebook:run-all-cells")
    finish(page)


def use_theme(page, theme):
    command(page, "apputils:change-theme", {"theme": theme})
    expect(page.locator("body")).to_have_attribute("data-jp-theme-name", theme)
    expect(page.locator("#jupyterlab-splash")).to_have_count(0)


def reveal(element):
    """Scroll to an element. JupyterLab lays out a cell only when it comes into view."""
    element.evaluate("e => e.closest('.jp-Cell').scrollIntoView({block: 'center'})")


def drag(page, explorer, index=0):
    """Drag one of an explorer's sliders with the mouse, and wait for a new picture."""
    image = explorer.locator("img")
    track = explorer.locator(".noUi-base").nth(index)
    handle = track.locator(".noUi-handle")
    before, start = image.get_attribute("src"), handle.get_attribute("aria-valuenow")
    # The page can shift under the mouse as nearby cells are laid out, and then the grab misses.
    for _ in range(10):
        reveal(explorer)
        page.wait_for_timeout(200)
        handle.hover()
        page.mouse.down()
        box, at = track.bounding_box(), handle.bounding_box()
        goal = 0.2 if at["x"] > box["x"] + box["width"] / 2 else 0.8
        page.mouse.move(box["x"] + goal * box["width"], at["y"] + at["height"] / 2, steps=8)
        page.mouse.up()
        if handle.get_attribute("aria-valuenow") != start:
            break
    expect(image).not_to_have_attribute("src", before)
