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
        own, other = self._own(name), self.others.get(_folded(name))
        if own and other and own != other:
            lead = sum((_folded(each) in self.others) - bool(self._own(each)) for each in among)
            return other if lead > 0 else own
        return own or other or name

    def issued_ids(self, names: Collection[str]) -> dict[str, str]:
        """By each of `ids`: the one of `names` that the case went by, or else its own.

        Letter case and outer spaces count only where they tell two of `names` apart.
        """
        issued = Aliases(names)
        current = {name: self.current_id(name, names) for name in names if self.others}
        aliased = {own: name for name, own in current.items() if own not in (name, self._own(name))}
        return {own: aliased.get(own) or issued.current_id(own) for own in self.ids}

    def _own(self, name: str) -> str | None:
        if name in self.ids:
            return name
        alike = [own for own in self.ids if _folded(own) == _folded(name)]
        return alike[0] if len(alike) == 1 else None


def _folded(name: str) -> str:
    return name.strip().casefold()
