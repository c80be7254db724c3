"""What bedjax raises and warns when the input, not the program, is at fault."""

from typing import Self


class Note(str):
    """A message that keeps what it is about apart from what it says.

    As a string it reads "subject: text". Code that passes a message on reads the two parts, and
    never takes the string apart.

    >>> note = Note("is empty.", about="samples.csv")
    >>> note, note.subject, note.text
    ('samples.csv: is empty.', 'samples.csv', 'is empty.')
    """

    subject: str  # a file, a row or a key; empty if the message stands alone
    text: str

    def __new__(cls, text: str, about: object = "") -> Self:
        subject = str(about)
        note = super().__new__(cls, f"{subject}: {text}" if subject else text)
        note.subject, note.text = subject, str(text)
        return note

    def __getnewargs__(self) -> tuple[str, str]:  # type: ignore[override]
        return self.text, self.subject


def note_of(message: str, about: object = "") -> Note:
    """Return a message as a Note. One that is a Note already keeps its subject."""
    return message if isinstance(message, Note) and not about else Note(message, about)


class _Noted(Exception):
    def __init__(self, message: str, about: object = "") -> None:
        super().__init__(note_of(message, about))

    @property
    def note(self) -> Note:
        return self.args[0]


class InputError(_Noted, ValueError):
    """Input that cannot be used. The message names the file, the row or key, and the fix."""


class EmptyTableError(InputError):
    """A table that has its header and no rows."""


class NoSamplesError(InputError):
    """A site whose table of samples is absent or empty, as it is before anything is measured."""


class InputWarning(_Noted, UserWarning):
    """Input that can be used but deserves a second look."""
