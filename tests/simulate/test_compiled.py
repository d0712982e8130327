import logging
import runpy

import numba
import pytest

from orbatch.base.notices import notices
from orbatch.cli.terminal import LogToTerminal, progress_bar
from orbatch.simulate import compiled

KERNEL = "from orbatch.simulate.compiled import compiled\n@compiled\ndef doubled(x):\n    return 2 * x\n"


@pytest.fixture
def fresh_kernel(write, tmp_path, monkeypatch):
    """Gives the kernel as a new command would find it, with its cache in the test's folder."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    path = write("kernel.py", KERNEL)

    def load():
        compiled._say_compiling.cache_clear()
        return runpy.run_path(str(path), run_name="__main__")["doubled"]

    return load


@pytest.mark.parametrize(("suffix", "kept"), [("nbi", 0), ("nbi", 0.5), ("nbc", 0), ("nbc", 0.5)])
def test_a_cache_file_cut_short_is_compiled_again(fresh_kernel, tmp_path, suffix, kept):
    fresh_kernel()(1)
    (path,) = tmp_path.rglob(f"*.{suffix}")
    path.write_bytes(path.read_bytes()[: int(kept * path.stat().st_size)])
    assert fresh_kernel()(2) == 4
    mended = fresh_kernel()
    assert (mended(3), len(mended.stats.cache_hits)) == (6, 1)


def test_compiling_is_announced_unless_the_command_is_quiet(fresh_kernel, capsys, caplog, monkeypatch):
    caplog.set_level(logging.DEBUG, notices.name)
    monkeypatch.setattr(notices, "handlers", [LogToTerminal()])
    with progress_bar("", hidden=True):
        fresh_kernel()(1)
    fresh_kernel()(1)  # from the cache
    assert capsys.readouterr() == ("", "")
    kernel = fresh_kernel()
    kernel(1.5), kernel(1j)
    printed = capsys.readouterr()
    assert (printed.out, printed.err.count("note: compiling")) == ("", 1)


def test_the_digest_follows_compiled_files_and_their_imports_and_no_others(write, tmp_path):
    files = {
        "new/kernel.py": "from orbatch.base import (\n    limits,\n)\n" + KERNEL,
        "base/limits.py": "from orbatch.base.clock import DAY\n",
        "base/clock.py": "DAY = 1440\n",
        "cli.py": "from orbatch.new.kernel import doubled\n",
    }

    def digest(changed):
        for name, text in files.items():
            write(name, text + "# changed" * (name == changed))
        return compiled.source_digest.__wrapped__(tmp_path)

    assert [digest(name) != digest(None) for name in files] == [True, True, True, False]
