"""How an export's headers differ from those of its saved reading."""

from collections.abc import Sequence

from orbatch.base.errors import InputError, Reminder, listed, quoted
from orbatch.reader.extra_columns import columns_headed
from orbatch.reader.header.matching import Header, Wanted
from orbatch.reader.table import Messages

# Without one of these, patients would be called on another's times, on the wrong day, or though cancelled.
_NEEDED = "id", "date", "status", "cancelled", "cancellation_reason", "cancellation_date"
_ADVICE = "check it with `orbatch validate --save`, which saves the reading anew"


def check_against_saved(header: Header, wanted: Wanted, messages: Messages) -> None:
    saved = wanted.options.reading
    if not wanted.options.is_held:
        return
    lost = [name for name in saved.columns if name in wanted.fields and name not in header.columns]
    before = [*saved.columns.values(), *saved.other_headers]
    found = {title: columns_headed(title, header.cells) for title in before}
    seen = {at for columns in found.values() for at in columns}
    changes = [
        *(f"no column is headed {quoted(saved.columns[name])}, so {name} is not read" for name in lost),
        *_said([title for title in saved.other_headers if not found[title]], "gone"),
        *_said(
            [title for at, cell in enumerate(header.cells) if (title := cell.strip()) and at not in seen],
            "new",
        ),
    ]
    if changes:
        text = f"the headers no longer match the saved reading: {'; '.join(changes)}; {_ADVICE}"
        if any(name in _NEEDED for name in lost):
            raise InputError(f"row {header.number}: {text}")
        messages.warnings.append(Reminder(text))
        messages.changes.append(text)


def _said(titles: Sequence[str], state: str) -> list[str]:
    return [f"{listed(titles)} {'is' if len(titles) == 1 else 'are'} {state}"] if titles else []
