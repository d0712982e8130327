"""Write the published schemas from the code: python -m orbatch.cli.schemas schemas"""

import json
import sys
from pathlib import Path
from typing import Any

from orbatch.hospital.department_file import DepartmentFile
from orbatch.hospital.duration_file import DurationFile
from orbatch.instance.model import Instance
from orbatch.store.tables import TABLES
from orbatch.store.upgrade import FORMAT_VERSION


def schemas() -> dict[str, Any]:
    """By path under `schemas/`."""
    dialect = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
    files: dict[str, Any] = {
        f"{name}.schema.json": dialect | model.model_json_schema()
        for name, model in (
            ("instance", Instance),
            ("department", DepartmentFile),
            ("durations", DurationFile),
        )
    }
    for schema in files.values():
        schema["properties"]["$schema"] = {"type": "string"}
    return files | {
        f"tables/{name}.json": {
            "table": name,
            "format_version": FORMAT_VERSION,
            "row": table.row,
            "key": list(table.key),
            "columns": [
                {"name": column, "type": str(kind), "description": about}
                for column, (kind, about) in table.columns.items()
            ],
        }
        for name, table in TABLES.items()
    }


def columns_page() -> str:
    """The tables' schemas for people, as Markdown."""
    lines = [
        "# Every table and column",
        "",
        "`just schemas` writes this page from `orbatch/store/tables.py`.",
    ]
    for name, table in TABLES.items():
        key = ", ".join(f"`{column}`" for column in table.key)
        lines += ["", f"## {name}", "", f"A row is of {table.row}. Key: {key}.", ""]
        lines += ["| Column | Type | Holds |", "|---|---|---|"]
        lines += [f"| `{column}` | {kind} | {about} |" for column, (kind, about) in table.columns.items()]
    return "\n".join(lines) + "\n"


if __name__ == "__main__":
    for name, schema in schemas().items():
        path = Path(sys.argv[1], name)
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(json.dumps(schema, indent=2) + "\n")
    Path(sys.argv[1], "columns.md").write_text(columns_page(), encoding="utf-8")
