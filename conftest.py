"""Settings for every test, notebooks and doctests included."""

import os
import tempfile
from pathlib import Path

os.environ["LECTUREKIT_STRICT"] = "1"
# The tests run side by side, so threads within each would only get in the way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

LONGEST = {"test_nbgrader", "test_browser", "test_answers", "test_install", "test_site"}


def pytest_configure(config):
    if processor := os.environ.get("LECTUREKIT_ROUNDING"):
        code = (config.rootpath / "tests" / "rounding.py").read_text("utf-8")
        code += f"\nround_differently({int(processor)})\n"
        exec(code, {})
        # The notebooks' kernels run the same code when they start.
        settings = tempfile.TemporaryDirectory()
        config.add_cleanup(settings.cleanup)
        os.environ["IPYTHONDIR"] = settings.name
        startup = Path(settings.name, "profile_default", "startup")
        startup.mkdir(parents=True)
        (startup / "rounding.py").write_text(f"exec({code!r}, {{}})", "utf-8")


def pytest_collection_modifyitems(config, items):
    # The longest files go first, so that no processor is idle at the end.
    items.sort(key=lambda item: item.path.stem not in LONGEST)
    if not os.environ.get("LECTUREKIT_TEST_ALL"):
        config.hook.pytest_deselected(
            items=[i for i in items if i.get_closest_marker("exhaustive")]
        )
        items[:] = [item for item in items if not item.get_closest_marker("exhaustive")]
