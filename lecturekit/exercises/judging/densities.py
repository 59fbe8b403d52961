"""Compare an answer's log density with the right one, to which it may add any constant."""

from collections.abc import Mapping, Sequence

import numpy as np

from ...safeguards.arguments import Array
from .judge import Judge
from .messages import told_apart


def compare_log_density(
    judge: Judge,
    places: Sequence[str],
    seen: Array,
    expected: Array,
    mistakes: Mapping[str, Array],
    *,
    one_call: bool = False,
) -> None:
    """Require `seen` to change from the first of the named `places` to the others as it should.

    The values come from the latest calls, one for each place, or else all from `one_call`.
    """
    changes = seen - seen[0]
    tolerance = 1e-6 * (1 + abs(expected - expected[0]))

    def errors(values: Array) -> Array:
        return abs(changes - (values - values[0])) / tolerance

    i = int(np.argmax(errors(expected)))
    if errors(expected)[i] > 1:
        got, wanted = told_apart(changes[i], expected[i] - expected[0])
        judge.last_call = judge._recent_calls[-1 if one_call else i - len(places)]
        hint = judge.diagnose(mistakes, lambda values: errors(values).max() <= 1)
        judge.fail(
            f"From {places[0]} to {places[i]} it changes by {got}, and the natural log of the "
            f"posterior changes by {wanted}.\n{hint}".strip()
        )
