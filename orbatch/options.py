"""The methods by name, and the options that each takes. Light to import, since `--help` needs it."""

from dataclasses import dataclass, fields
from typing import Any

from orbatch.base.errors import OptionError, quoted
from orbatch.base.limits import MAX_EVALUATIONS, MAX_LEAD_MIN, MAX_REPLICATIONS, MAX_SEARCH_REPLICATIONS

DEFAULT_LEAD_MIN = 60
DEFAULT_NOTICE_MIN, DEFAULT_LEAST_MOVE_MIN = 120, 15  # of a replan
DEFAULT_RISK = 0.25  # of a late finish, that `book` may give a list
RULES = ("spt", "lpt", "svr", "scv", "dsr", "sspt", "sdsr")
_TABU = {"evaluations": 300, "replications": 30}

# Each method's own options, with their defaults.
METHODS: dict[str, dict[str, Any]] = {
    "auto": {"effort": "normal"},
    "sts": _TABU,
    "ipets": _TABU,
    "bpets": _TABU,
    "ip": {},
    "blp": {},
    **{rule: {"hedge": 0.0} for rule in RULES},
    "back-to-back": {"lead": DEFAULT_LEAD_MIN},
    "percentile": {},
}
EFFORTS = ("quick", "normal", "thorough")
FRONTIERS = ("finish", "promise")
ENGINES = ("fast", "simpy")
REPORT_DAYS = 10_000


@dataclass(frozen=True)
class Options:
    """All that can change the schedule of an instance. None stands for the method's default."""

    method: str = "auto"
    seed: int = 0
    effort: str | None = None
    evaluations: int | None = None
    replications: int | None = None
    hedge: float | None = None
    lead: int | None = None

    def __post_init__(self) -> None:
        check_choice("method", self.method, tuple(METHODS))
        check_seed(self.seed)
        if self.effort is not None:
            check_choice("effort", self.effort, EFFORTS)
        if self.evaluations is not None:
            check_whole("evaluations", self.evaluations, 1, MAX_EVALUATIONS)
        if self.replications is not None:
            check_whole("replications", self.replications, 1, MAX_SEARCH_REPLICATIONS)
        if self.lead is not None:
            check_whole("lead", self.lead, 0, MAX_LEAD_MIN)
        if self.hedge is not None:
            if not 0 <= self.hedge <= 1:
                raise OptionError(f"hedge must be from 0 to 1, not {self.hedge}")
            object.__setattr__(self, "hedge", self.hedge + 0.0)  # 1 and 1.0 are one run
        # A budget that a method has no use for does no harm, but these two would be a misunderstanding.
        for name in {"hedge", "lead"}.intersection(self.ignored):
            takers = ", ".join(method for method, own in METHODS.items() if name in own)
            raise OptionError(f"{name} does not apply to the method {self.method}; it goes with {takers}")

    @property
    def own(self) -> dict[str, Any]:
        """The method's own options, with defaults filled in."""
        return METHODS[self.method] | {
            name: value for name, value in self._given() if name in METHODS[self.method]
        }

    @property
    def ignored(self) -> list[str]:
        """Options that were given, but belong to other methods."""
        return [name for name, _ in self._given() if name not in METHODS[self.method]]

    def _given(self) -> list[tuple[str, Any]]:
        values = ((field.name, getattr(self, field.name)) for field in fields(self) if field.default is None)
        return [(name, value) for name, value in values if value is not None]


def check_choice(name: str, value: str, choices: tuple[str, ...]) -> None:
    if value not in choices:
        raise OptionError(f"unknown {name} {quoted(value)}; the choices are {', '.join(choices)}")


def check_whole(name: str, value: int, least: int, most: int) -> None:
    if not isinstance(value, int) or not least <= value <= most:
        raise OptionError(
            f"{name} must be a whole number from {least} to the limit of {most:,}, not {value!r}"
        )


def check_seed(seed: int) -> None:
    check_whole("seed", seed, 0, 2**63 - 1)


def check_replications(replications: int) -> None:
    check_whole("replications", replications, 1, MAX_REPLICATIONS)


def check_time_limit(seconds: float | None) -> None:
    if seconds is not None and not 0 < seconds <= 1e6:
        raise OptionError(f"the time limit must be above 0 and at most 1,000,000 seconds, not {seconds}")


def job_count(jobs: int | None) -> int:
    """None, and joblib's -1, mean every core that we may use, within a container's quota too."""
    if jobs is None or jobs == -1:
        from joblib import cpu_count

        return cpu_count()
    check_whole("jobs", jobs, 1, 1024)
    return jobs
