import json

import jsonschema
import pytest

import orbatch
from orbatch.cli.schemas import columns_page, schemas
from tests.builders import INSTANCES, ROOT, TUTORIAL, document


def published(name):
    return json.loads((ROOT / "schemas" / name).read_text())


def test_the_published_schemas_are_those_of_the_code():
    names = (path.relative_to(ROOT / "schemas").as_posix() for path in (ROOT / "schemas").rglob("*.json"))
    assert {name: published(name) for name in names} == schemas(), "run `just schemas`"
    assert (ROOT / "schemas/columns.md").read_text(encoding="utf-8") == columns_page(), "run `just schemas`"


def test_every_example_and_every_file_that_we_write_fits_its_schema(tmp_path):
    department, durations = (
        orbatch.draft_department(TUTORIAL / "log.csv").department,
        orbatch.fit(TUTORIAL / "log.csv").durations,
    )
    instance = orbatch.import_list(TUTORIAL / "list.csv", department, durations).instance
    files = [("instance", path) for path in INSTANCES.rglob("*.json")]
    for kind, record in {"department": department, "durations": durations, "instance": instance}.items():
        orbatch.write_record(record, tmp_path / kind)
        files.append((kind, tmp_path / kind))
    for kind, path in files:
        jsonschema.Draft202012Validator(published(f"{kind}.schema.json")).validate(
            json.loads(path.read_text())
        )
    for wrong in document(holding_bed=1), document(holding_beds=0), document(opens="8"):
        with pytest.raises(jsonschema.ValidationError):
            jsonschema.validate(wrong, published("instance.schema.json"))
