import datetime
import zoneinfo
from importlib.resources import files

import pytest

from orbatch.base.zones import zone


@pytest.fixture
def system(tmp_path):
    """Rules in which London has no summer time."""
    (tmp_path / "Europe").mkdir()
    (tmp_path / "Europe/London").write_bytes((files("tzdata") / "zoneinfo/UTC").read_bytes())

    def go_by(path):
        zoneinfo.reset_tzpath(path)
        zoneinfo.ZoneInfo.clear_cache()
        zone.cache_clear()

    go_by([tmp_path])
    yield tmp_path
    go_by(None)


@pytest.mark.parametrize(
    ("name", "text", "hours"),
    [
        ("tzdata.zi", "# version 2019c\n", 1),
        ("README", "", 1),
        ("tzdata.zi", "# version 2999a\n", 0),
        ("+VERSION", "2999a", 0),
    ],
)
def test_the_systems_rules_hold_only_if_they_are_newer(system, name, text, hours):
    (system / name).write_text(text)
    assert zone("Europe/London").utcoffset(datetime.datetime(2027, 7, 1)) == datetime.timedelta(hours=hours)
