"""`book`: read the lists and the waiting cases, find or make the proposal, and write its list and page."""

from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from orbatch.base.errors import OptionError
from orbatch.base.progress import Progress, no_progress
from orbatch.commands.book.booked_file import booked_csv
from orbatch.commands.book.choosing import choose
from orbatch.commands.book.inputs import inputs_digest, read_inputs
from orbatch.commands.book.page import booking_page
from orbatch.commands.book.proposal import Proposal, proposal_in
from orbatch.commands.book.tabulating import placement_in, tables_of
from orbatch.files import PathLike
from orbatch.files.atomic import write_output
from orbatch.files.json_file import read_record
from orbatch.hospital.department_file import DepartmentFile, as_department
from orbatch.hospital.duration_file import DurationFile
from orbatch.instance.fields import Record
from orbatch.instance.hashing import digest
from orbatch.options import DEFAULT_RISK, EFFORTS, check_choice, check_seed, job_count
from orbatch.reader.quoting import without_cells
from orbatch.reader.table_options import TableOptions
from orbatch.simulate.days import SIMULATION_VERSION
from orbatch.store.bookings import add_booking, file_stem, stored_booking
from orbatch.store.folder import Store

# A stored booking is reused only within one version. Raise it when the same inputs would be booked otherwise.
BOOKING_VERSION = 1


@dataclass(frozen=True, kw_only=True, eq=False)
class Booking(Proposal):
    notes: tuple[str, ...]  # each begins with the file that it is about
    warnings: tuple[str, ...]
    booked_list: Path | None
    page: Path
    repeated: bool  # it was in the store already


def book(
    waiting: PathLike | None,
    lists: PathLike,
    department: DepartmentFile | PathLike,
    durations: DurationFile | PathLike | None = None,
    *,
    to: PathLike | None = None,
    risk: float = DEFAULT_RISK,
    effort: str = "normal",
    seed: int = 0,
    table: TableOptions | None = None,
    jobs: int | None = None,
    out: PathLike = "outputs",
    progress: Progress = no_progress,
) -> Booking:
    """`to` gets every case, old and new, as a list. With no `waiting` file, the lists are only assessed."""
    _check_options(risk, effort, seed)
    if to is not None:
        given = waiting, lists, department, durations
        _check_target(Path(to), [each for each in given if not isinstance(each, Record | None)])
    jobs, department = job_count(jobs), as_department(department)
    # The evening's forecast leaves urgent cases out, but a booking has to last.
    if department.allow_for_urgent is None:
        department = department.model_copy(update={"allow_for_urgent": True})
    if durations is not None and not isinstance(durations, DurationFile):
        durations = read_record(DurationFile, durations)
    read = read_inputs(None if waiting is None else Path(waiting), Path(lists), department, durations, table)
    problem, store = read.problem, Store(out, create=True)

    booking_id = digest(
        [inputs_digest(problem), risk + 0.0, effort, seed, BOOKING_VERSION, SIMULATION_VERSION]
    )
    stem = file_stem(problem.lists[0].date, booking_id)
    tables = stored = stored_booking(store, stem)
    if tables is None:
        tables = tables_of(problem, choose(problem, risk, effort, seed, jobs, progress), booking_id, effort)
        add_booking(store, stem, tables)
    found, written = proposal_in(tables), None
    if to is not None:
        placement, chances = placement_in(tables, len(problem.lists)), found.lists["late_finish_probability"]
        written = write_output(Path(to), booked_csv(problem, placement, chances.to_list(), read.has_order))
    page = write_output(
        store.root / "booking" / f"{stem}.html", booking_page(found, list(map(without_cells, read.warnings)))
    )
    return Booking(
        **vars(found),
        notes=read.notes,
        warnings=read.warnings,
        booked_list=written,
        page=page,
        repeated=stored is not None,
    )


def _check_options(risk: float, effort: str, seed: int) -> None:
    check_choice("effort", effort, EFFORTS)
    check_seed(seed)
    if not 0 <= risk < 1:
        raise OptionError(f"the risk must be a fraction from 0 to below 1, such as 0.25, and not {risk:g}")


def _check_target(to: Path, inputs: Iterable[PathLike]) -> None:
    for source in inputs:
        with suppress(OSError):  # one of the two is not there
            if to.samefile(source):
                raise OptionError(f"{to} is an input, and would be overwritten; give --to another file")
    if to.suffix.lower() != ".csv":
        raise OptionError(f"the booked list is written as CSV, so its name must end in .csv, unlike {to}")
