"""Seeded evenings on which everything that can go wrong does, judged from the files and the alerts alone."""

import datetime
import random
from collections import defaultdict
from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path

import pytest

import orbatch
from orbatch import InputError, StoreError
from orbatch.base.clock import format_clock, parse_clock, parse_fasting
from orbatch.commands.nightly import issuing
from orbatch.huddle import drawing
from orbatch.told.offers import Offer, Offers
from tests.builders import snapshot, table

HEADER = "id,surgeon,booked~minutes,booked~start,earliest,fasting~group,status,Name"
DRINKING_MIN = {"": 120, "child": 60}


class Killed(BaseException):
    """Nothing in the product catches it, so the disk is left as by a kill."""


def killed_at(monkeypatch, moment):
    """Die before the `moment`th file of the issue takes its place."""
    replace, calls = Path.replace, count()

    def dying(path, target):
        if {"told", "issued", "nightly"} & set(target.parts) and next(calls) == moment:
            raise Killed
        return replace(path, target)

    monkeypatch.setattr(Path, "replace", dying)


def workbook_told(desk):
    return {name: desk.instructions(row) for name, row in desk.sheet().items()}


class Evening:
    """What the department and the nurse do, and what may then be expected. Each step is a method."""

    CHANGES = (
        *(
            "add",
            "withdraw",
            "cancel",
            "put_back",
            "lengthen",
            "nudge",
            "move",
            "bound",
            "regroup",
            "misspell",
        ),
        *("agree", "miss", "offer", "wait", "afresh"),
    )
    MISHAPS = "cut_off", "shrink", "rename", "drop_the_day"

    def __init__(self, desk, monkeypatch, seed):
        self.desk, self.monkeypatch, self.rng = desk, monkeypatch, random.Random(seed)
        child = {"stop": "drinking", "hours": 1, "before": "surgery", "for": ["child"]}
        desk.department |= {"fasting": [*desk.department["fasting"], child], "call_list": {"carry": ["Name"]}}
        desk.department |= {"keep_order": True, "patience": 30} if seed % 2 == 0 else {}
        self.cases, self.gone, self.ids = {}, {}, count()
        self.agreed, self.offers, self.heard = {}, defaultdict(list), defaultdict(set)
        self.standing = {}  # the times that must not change
        self.set_for = {}  # the booked start that went with them
        self.to_alert, self.is_afresh = [], False
        monkeypatch.setattr(issuing, "offers_for", self.offers_for)
        for _ in range(8):
            self.add()
        self.to_alert = []

    def offers_for(self, store, instance, aliases):
        return Offers(self.offers if instance.date == self.desk.date else {})

    def anyone(self):
        return self.rng.choice(sorted(self.cases))

    def change(self, name, /, **fields):
        self.cases[name] |= fields

    def add(self):
        name = f"p{next(self.ids)}"
        start = self.rng.randrange(480, 840, 15)
        self.cases[name] = {"surgeon": self.rng.choice(["S1", "S2"]), "minutes": 20, "start": start}
        self.change(name, earliest="", group="", status="Booked", name=f"SECRET{name}")
        self.to_alert.append(name)

    def withdraw(self, status=None):
        if len(self.cases) > 7:
            name = self.anyone()
            self.gone[name] = self.cases.pop(name) | {"status": status}
            self.to_alert.append(name)

    def cancel(self):
        self.withdraw("Cancelled")

    def put_back(self):
        if self.gone:
            name, case = self.gone.popitem()
            self.cases[name] = case | {"status": "Booked"}
            self.to_alert.append(name)
            if parse_fasting(self.standing.get(name, ["", "00:00"])[1]) < self.now_min + 15:
                self.standing.pop(name, None)  # they may have eaten

    def lengthen(self):
        self.change(self.anyone(), minutes=self.rng.choice([15, 25, 30]))

    def nudge(self):
        name = self.anyone()
        self.change(name, start=min(self.cases[name]["start"] + 45, 870))

    def move(self):
        name = self.anyone()
        self.change(name, start=840 if self.cases[name]["start"] < 660 else 510)

    def bound(self):
        name = self.anyone()
        self.change(name, earliest="10:00")
        if name not in self.agreed and self.desk.told()[name][0] < "10:00":
            self.standing.pop(name)
            self.set_for.pop(name)

    def regroup(self):
        name = self.anyone()
        self.change(name, group="" if self.cases[name]["group"] else "child")
        self.standing.pop(name, None)
        self.to_alert.append(name)

    def misspell(self):
        self.change(self.anyone(), status="ask~SECRET", name=f"SECRET{self.rng.random()}")

    def agree(self):
        name = self.anyone()
        self.agreed[name] = format_clock(self.rng.randrange(421, 900, 5))
        self.desk.type_in("agreed_arrival", {name: self.agreed[name]})
        self.standing.pop(name, None)
        self.to_alert.append(name)

    def miss(self):
        self.desk.type_in("outcome", {(name := self.anyone()): "no answer"})
        self.to_alert.append(name)

    def offer(self):
        """As a replan would, half an hour later in all."""
        name = self.anyone()
        arrival, eating, drinking = (parse_fasting(time) + 30 for time in self.desk.told()[name])
        fasted = max(eating + 480, drinking + DRINKING_MIN[self.cases[name]["group"]])
        fasting = {"eating": eating, "drinking": drinking}
        self.offers[name].append(Offer(str(self.rng.random()), 420, self.desk.now, arrival, fasting, fasted))
        self.standing.pop(name, None)
        self.to_alert.append(name)

    def wait(self):
        self.desk.now = max(self.desk.now, datetime.datetime(2027, 1, 10, 21)) + datetime.timedelta(hours=2)

    def afresh(self):
        self.is_afresh = True
        self.set_for = {name: start for name, start in self.set_for.items() if name in self.gone}
        self.standing = {
            name: told for name, told in self.standing.items() if name in (*self.agreed, *self.gone)
        }

    def cut_off(self):
        self.desk.source.write_text(self.desk.source.read_text() + "last,S")
        self.refused(self.desk, "cut short")

    def shrink(self):
        self.export(list(self.cases)[:2])
        self.refused(self.desk, "--accept-withdrawals")

    def rename(self):
        self.refused(
            replace(self.desk, department=self.desk.department | {"name": "other"}), "under the name"
        )

    def drop_the_day(self):
        self.desk.source.unlink()
        is_coming = self.desk.now.date() < self.desk.date
        assert any("stand told" in alert for alert in self.next_day()) == is_coming

    def refused(self, desk, cause):
        before = snapshot(desk.out)
        with pytest.raises(InputError, match=cause):
            desk.run()
        assert snapshot(desk.out) == before

    def next_day(self):
        return (
            replace(self.desk, date=self.desk.date + datetime.timedelta(1))
            .nightly("x,S1,20,,,,Booked,", HEADER)
            .alerts
        )

    @property
    def now_min(self):
        return (self.desk.now - datetime.datetime(2027, 1, 11)).total_seconds() / 60

    def export(self, names):
        listed = {name: self.cases[name] for name in names} | {
            n: c for n, c in self.gone.items() if c["status"]
        }
        rows = (
            ",".join(map(str, [name, *(case | {"start": format_clock(case["start"])}).values()]))
            for name, case in sorted(listed.items(), key=lambda item: item[1]["start"])
        )
        self.desk.export(" ".join(rows), HEADER)

    def run(self, may_fail):
        """A run that fails is followed by one that does not, with one for the next day between them at times."""
        self.export(self.cases)
        alerts = []
        if may_fail and self.rng.random() < 0.5:
            with self.monkeypatch.context() as patch, suppress(Killed, StoreError):
                if self.rng.random() < 0.8:
                    killed_at(patch, self.rng.randrange(7))
                else:
                    patch.setattr(
                        drawing, "draw_page", lambda *_: orbatch.check(out=self.desk.root / "nowhere")
                    )
                alerts += self.desk.run(afresh=self.is_afresh).alerts
            self.listen()
            alerts += self.next_day() if self.rng.random() < 0.5 else ()
        alerts += self.desk.run(afresh=self.is_afresh).alerts
        self.check("\n".join(alerts))
        assert not self.desk.run().changed

    def listen(self):
        for name, told in [*self.desk.told().items(), *workbook_told(self.desk).items()]:
            self.heard[name].add(told)

    def check(self, alerts):
        desk, told, marks = self.desk, self.desk.told(), self.desk.marks()
        moved = [
            name
            for name, case in self.cases.items()
            if abs(case["start"] - self.set_for.get(name, case["start"])) > 60
        ]
        assert told.keys() == self.cases.keys() and told == workbook_told(desk)
        assert "SECRET" not in alerts and all(f"'{name}'" in alerts for name in [*self.to_alert, *moved])
        assert desk.column("Name") == {name: case["name"] for name, case in self.cases.items()}
        assert set(desk.sheet("Left out") if "Left out" in desk.sheets() else ()) == {
            name for name, case in self.gone.items() if case["status"]
        }
        for name in moved:
            start = f"booked start was {format_clock(self.set_for[name])}, is "
            assert start in alerts or f"'{name}' is changed (put back" in alerts
        for name, row in desk.rows("calls").items():
            is_moved = name in moved and name not in self.agreed
            self.check_times(name, row, is_moved)
            assert is_moved or told[name] == self.standing.get(name, told[name]), name
            assert row["status"] == marks.get(name, [""])[0]
            if name in (*moved, *self.agreed) or name not in self.set_for:
                self.set_for[name] = self.cases[name]["start"]
        self.listen()
        for name, versions in self.heard.items():
            assert versions == {told.get(name)} or marks[name][2] == "yes", name
            assert (marks.get(name, [""])[0] == "withdrawn") == (name not in self.cases)
        in_force = table(desk.out, "issued").filter(date=desk.date).sort("issue")["run_id"][-1]
        recorded = (
            table(desk.out, "appointments").filter(run_id=in_force).select("patient_id", "arrival").rows()
        )
        assert dict(recorded) == {name: own[0] for name, own in told.items()}
        self.standing, self.to_alert, self.is_afresh = self.standing | told, [], False

    def check_times(self, name, row, is_moved):
        case, arrival = self.cases[name], parse_clock(row["arrival"])
        eating, drinking = parse_fasting(row["stop eating"]), parse_fasting(row["stop drinking"])
        offered = [offer.fasted_min for offer in self.offers.get(name, ())]
        fasted = max(arrival, eating + 480, drinking + DRINKING_MIN[case["group"]], *offered)
        assert (
            parse_clock(row["surgery_not_before"]) == fasted
            and (row["surgery_from"] or "99") >= row["surgery_not_before"]
        )
        assert row["arrival"] == self.agreed.get(name, row["arrival"])
        assert name in self.agreed or row["arrival"] >= case["earliest"]
        if not offered:
            for at, time in enumerate((eating, drinking), 1):
                assert time >= self.now_min or time in {parse_fasting(told[at]) for told in self.heard[name]}
        if is_moved:
            assert (
                case["start"] - 120
                <= arrival
                <= max(case["start"] + 30, self.now_min + 500, fasted * bool(offered), 600)
            )


@pytest.mark.parametrize("seed", [0, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(1, 6))])
def test_what_was_told_stays_or_is_to_be_phoned(desk, monkeypatch, seed):
    evening = Evening(desk, monkeypatch, seed)
    evening.run(may_fail=False)
    steps = [*Evening.CHANGES, *Evening.MISHAPS] * (2 if seed else 1)
    for step in evening.rng.sample(steps, len(steps)):
        getattr(evening, step)()
        evening.run(may_fail=step in Evening.CHANGES)
    assert orbatch.check(out=desk.out) == []
    assert all(name.endswith(".xlsx") for name in desk.files_holding("SECRET"))


@pytest.mark.parametrize("moment", range(6))
def test_the_run_after_a_kill_finishes_the_issue_and_gives_its_alerts(desk, monkeypatch, moment):
    desk.nightly("a,S1,60 b,S1,60")
    with monkeypatch.context() as patch, pytest.raises(Killed):
        killed_at(patch, moment)
        desk.nightly("b,S1,60")
    assert desk.nightly("b,S1,60").alerts == ("'a' is withdrawn (taken off the list): phone them",)
    assert desk.file(".html").read_text().endswith("issue 2")
    assert (list(workbook_told(desk)), table(desk.out, "issued")["issue"].to_list()) == (["b"], [1, 2])
    assert desk.nightly("b,S1,60").alerts == ()
