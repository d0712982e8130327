# Each recipe makes .venv first, if it is not there.
bin := ".venv/bin"

# Schedule the examples
run *options: install
    {{bin}}/orbatch run instances/*.json {{options}}

install:
    [ -x {{bin}}/ruff ] || { python3 -m venv .venv && {{bin}}/pip install -e ".[test,lint,benchmarks]"; }

test *options: install
    {{bin}}/pytest {{options}}

# The longer tests, such as a Dask cluster's. CI runs them too
slow *options: install
    {{bin}}/pytest -m slow {{options}}

lint: install
    {{bin}}/ruff check .
    {{bin}}/ruff format --check .
    {{bin}}/mypy
    {{bin}}/lint-imports

# Write schemas/ again from the code
schemas: install
    {{bin}}/python -m orbatch.cli.schemas schemas

# Run one of benchmarks/, such as: just benchmark speed
benchmark name *options: install
    {{bin}}/python -m benchmarks.{{name}} {{options}}

study *options: install
    {{bin}}/orbatch study {{options}}
