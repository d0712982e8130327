"""What a department adds to its call list: columns carried from the list, and a message for each patient."""

from collections.abc import Iterator

from orbatch.instance.fasting import stops_of
from orbatch.instance.fields import Label, Record
from orbatch.instance.model import Setting
from orbatch.instance.templates import CALL_COLUMNS, faults_in

_OF_THE_WITHDRAWN = "patient_id", "date"


class CallListOptions(Record):
    """`carry` names columns of the list. In a message, a name in braces is a column of the call list."""

    carry: tuple[Label, ...] = ()
    message: Label | None = None
    withdrawn_message: Label = "Please do not come on {date}."

    def problems(self, setting: Setting) -> Iterator[str]:
        stops = [f"stop {stop}" for stop in stops_of(setting)]
        for name, columns in {
            "message": [*CALL_COLUMNS, *stops],
            "withdrawn_message": _OF_THE_WITHDRAWN,
        }.items():
            for fault in faults_in(getattr(self, name) or "", [*columns, *self.carry]):
                yield f"call_list.{name}: {fault}"
