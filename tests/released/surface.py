"""What programs may rely on. To record it for a release: python -m tests.released.surface"""

import inspect
import json
from dataclasses import fields, is_dataclass
from typing import get_type_hints

import typer

import orbatch
from orbatch.cli import app
from orbatch.options import METHODS
from orbatch.store.tables import TABLES


def surface():
    """One line for each promise. A later release may only add lines."""
    for name in orbatch.__all__:
        thing = getattr(orbatch, name)
        yield f"orbatch.{name}"
        if inspect.isfunction(thing):
            for place, parameter in enumerate(inspect.signature(thing).parameters.values()):
                position = "keyword" if parameter.kind is parameter.KEYWORD_ONLY else place
                default = "function" if callable(parameter.default) else repr(parameter.default)
                yield f"orbatch.{name}({parameter.name}) {position} {default}"
            thing = get_type_hints(thing)["return"]
        members = (
            [field.name for field in fields(thing)]
            if is_dataclass(thing)
            else getattr(thing, "model_fields", ())
        )
        yield from (f"{thing.__name__}.{member}" for member in members)
    for name, command in typer.main.get_command(app).commands.items():
        yield from (f"orbatch {name} {flag}" for parameter in command.params for flag in parameter.opts)
    yield from (f"--method {method}" for method in METHODS)
    yield from (
        f"{name}.{column} {kind}" for name, table in TABLES.items() for column, kind in table.schema.items()
    )


if __name__ == "__main__":
    print(json.dumps(sorted(set(surface())), indent=0))
