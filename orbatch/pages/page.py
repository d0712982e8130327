"""A page as data: sections of text, headline figures, tables and charts."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from importlib.resources import files
from typing import TYPE_CHECKING, Literal

from jinja2 import Environment
from markupsafe import Markup

if TYPE_CHECKING:
    from orbatch.pages.charts import Figure


@dataclass(frozen=True)
class Lead:
    lead: str  # what to remember, if nothing else


@dataclass(frozen=True)
class Tiles:
    tiles: Sequence[tuple[str, str, str]]  # a label, a figure, and a line below it


@dataclass(frozen=True)
class Alerts:
    alerts: Sequence[str]


@dataclass(frozen=True)
class Listing:
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    text_columns: int = 1  # the rest align to the right
    marked: Collection[int] = ()  # rows in bold
    grouped: bool = False  # by its first column, with a rule between groups; it may then run over sheets


@dataclass(frozen=True)
class Group:
    heading: str
    rows: Sequence[Sequence[str]]
    detail: str = ""  # beside the heading
    alert: str = ""  # below it
    marked: Collection[int] = ()  # rows in bold


@dataclass(frozen=True)
class Groups:
    """A table of text in parts. It may run over printed sheets, and breaks between parts."""

    header: Sequence[str]
    groups: Sequence[Group]
    wrapping: Collection[str] = ()  # the columns whose cells may take several lines


@dataclass(frozen=True)
class Chart:
    chart: "Figure"
    caption: str

    @property
    def svg(self) -> Markup:
        # matplotlib takes a second to load, and some pages have no chart.
        from orbatch.pages.charts import rendered

        text = rendered(self.chart, "svg").decode()
        return Markup(text[text.index("<svg") :])  # matplotlib has escaped the text in it


@dataclass(frozen=True)
class Card:
    heading: str
    figure: str
    lines: Sequence[str]
    share: float  # of its bar that is filled
    tone: Literal["plain", "good", "bad"] = "plain"


@dataclass(frozen=True)
class Grid:
    columns: Sequence[str]  # the first heads the rows' labels
    cards: Sequence[tuple[str, Sequence[Sequence[Card]]]]  # each row's label, and its cards by column


Block = str | Lead | Tiles | Alerts | Listing | Groups | Chart | Grid


@dataclass(frozen=True)
class Section:
    heading: str
    blocks: Sequence[Block]
    sheet_pt: float | None = None  # the size of type, for a section that is printed on a sheet of its own


def page(title: str, subtitle: str, sections: Sequence[Section]) -> bytes:
    template = files("orbatch.pages").joinpath("page.html").read_text(encoding="utf-8")
    environment = Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    return (
        environment.from_string(template).render(title=title, subtitle=subtitle, sections=sections).encode()
    )
