"""The other ids by which a day's cases may have been given their times. They live in memory only."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Aliases:
    ids: Collection[str] = ()
    others: Mapping[str, str] = field(default_factory=dict, repr=False)  # from another id, casefolded

    def current_id(self, name: str, among: Collection[str] = ()) -> str:
        """The id of the case that went by `name`, or else `name`.

        One case's id may be another's alias. The names that came with it, `among`, then show which is meant.
        """
        own, other = self._own(name), self.others.get(name.casefold())
        if own and other and own != other:
            lead = sum((each.casefold() in self.others) - bool(self._own(each)) for each in among)
            return other if lead > 0 else own
        return own or other or name

    def _own(self, name: str) -> str | None:
        if name in self.ids:
            return name
        alike = [own for own in self.ids if own.strip().casefold() == name.casefold()]
        return alike[0] if len(alike) == 1 else None
