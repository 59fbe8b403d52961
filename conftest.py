"""Settings for every test, notebooks and doctests included."""

import os

os.environ["LECTUREKIT_STRICT"] = "1"
# The tests run side by side, so threads within each would only get in the way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def pytest_collection_modifyitems(config, items):
    if not os.environ.get("LECTUREKIT_TEST_ALL"):
        config.hook.pytest_deselected(
            items=[i for i in items if i.get_closest_marker("exhaustive")]
        )
        items[:] = [item for item in items if not item.get_closest_marker("exhaustive")]
