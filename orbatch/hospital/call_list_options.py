"""What a department adds to its call list: columns carried from the list, and a message for each patient."""

from orbatch.instance.fields import Label, Record


class CallListOptions(Record):
    """`carry` names columns of the list. In `message`, a name in braces is a column of the call list."""

    carry: tuple[Label, ...] = ()
    message: Label | None = None
