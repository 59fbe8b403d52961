"""Answers that students might give: a file for each lecture and project, all model-written.

Some were written from the templates alone, without sight of checks or solutions.

Each file has CORRECT, {exercise: [answer, ...]}, and WRONG, {exercise: [(answer, pattern), ...]},
where the pattern must be found in the message that the student gets. SLOW holds correct answers
that take seconds to judge, and IN_PLACE those that change an argument, where that is allowed.

A right answer that has been released stays here as it is: a check that fails it breaks a release.
"""

import importlib
import pkgutil

CORRECT, WRONG, SLOW, IN_PLACE = {}, {}, {}, {}
for _found in pkgutil.iter_modules(__path__):
    _module = importlib.import_module(f"{__name__}.{_found.name}")
    for _all, _kind in (
        (CORRECT, "CORRECT"),
        (WRONG, "WRONG"),
        (SLOW, "SLOW"),
        (IN_PLACE, "IN_PLACE"),
    ):
        for _name, _answers in getattr(_module, _kind, {}).items():
            _all.setdefault(_name, []).extend(_answers)
