"""The text under an explorer's picture, with its numbers kept as data."""

from typing import Any, NamedTuple

from ...safeguards.messages import plus_minus


class Measured(NamedTuple):
    """A number with its standard error, which a readout shows as 3.142 ± 0.015."""

    value: float
    stderr: float

    def __str__(self) -> str:
        return plus_minus(self.value, self.stderr)


class Readout:
    """What an explorer's `draw` can return: a text, the `numbers` in it, and a `lesson`.

    A text is a template for `str.format`, which is filled in with the numbers given so far.
    The lesson is a sentence on what is wrong with this setting, or "" if nothing is.

    >>> readout = Readout("Accepted {kept} of {n:,}.", kept=100, n=1000)
    >>> readout.warn("That is only {rate:.0%}.", rate=0.1)
    >>> readout.text, readout.lesson
    ('Accepted 100 of 1,000.', 'That is only 10%.')
    >>> readout.numbers
    {'kept': 100, 'n': 1000, 'rate': 0.1}
    """

    def __init__(self, text: str = "", /, **numbers: Any) -> None:
        self.text = self.lesson = ""
        self.numbers: dict[str, Any] = {}
        self.add(text, **numbers)

    def add(self, text: str, /, **numbers: Any) -> None:
        """Append to the text."""
        self.numbers |= numbers
        self.text += text.format(**self.numbers)

    def warn(self, lesson: str, /, **numbers: Any) -> None:
        """Append a sentence to the lesson."""
        self.numbers |= numbers
        self.lesson = f"{self.lesson} {lesson.format(**self.numbers)}".strip()


def as_readout(result: Any) -> Readout:
    """Accept whatever `draw` may return."""
    match result:
        case Readout():
            return result
        case None | str():
            return as_readout((result or "", ""))
        case (str() as text, str() | None as lesson):
            readout = Readout()
            readout.text, readout.lesson = text, lesson or ""
            return readout
    raise TypeError(
        f"draw must return the text to show under the picture, but it returned {result!r:.60}. "
        'Return a string such as f"Mean: {mean:.3f}", a pair of strings, a Readout, or nothing.'
    )
