"""Which stored run a user means."""

from orbatch.base.errors import InputError, quoted
from orbatch.store.folder import Store, read_files


def find_run(store: Store, prefix: str | None) -> str:
    files = [path for path in store.files("runs") if path.stem != "empty"]
    if prefix is None and files:
        return read_files("runs", files).sort("created_at")["run_id"][-1]
    found = [path.stem for path in files if path.stem.startswith((prefix or "").lower())]
    if len(found) != 1:
        cause = (
            "holds no run"
            if prefix is None
            else f"has {len(found) or 'no'} runs whose id begins {quoted(prefix)}"
        )
        raise InputError(
            f'{store.root}: {cause}; list them with: orbatch query "SELECT run_id, instance FROM runs"'
        )
    return found[0]
