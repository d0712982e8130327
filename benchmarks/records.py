"""Find the schedules of benchmarks.quality that beat `best_known.json`: python -m benchmarks.records

The best of many on the judging days is flattered by them, so each is tried again on new days.
"""

import json

import numpy as np

import orbatch
from benchmarks.common import BEST_KNOWN, FILES, JUDGING_SEED, print_header, print_row
from benchmarks.quality import FOUND
from orbatch.simulate.days import DaySet, draw_days, parts
from orbatch.simulate.department import Arrivals, department_of, ints
from orbatch.simulate.evaluation import Z95, objectives, prices_of
from orbatch.simulate.lanes.blocks import blocks_of
from orbatch.simulate.lanes.simulator import simulate, simulator_for

FRESH_DAYS = DaySet("report", JUDGING_SEED + 1, 400_000)
IMPROVED = FOUND.with_name("improved.json")


def paired_gain(name: str, arrivals: Arrivals) -> tuple[float, float]:
    """How far `arrivals` lies below the best-known schedule, in percent, and the 95% half-width."""
    instance = orbatch.read_instance(FILES[name])
    simulator, prices, pieces = simulator_for(department_of(instance)), prices_of(instance), []
    for part in parts(FRESH_DAYS, len(arrivals)):
        blocks = blocks_of(draw_days(instance, FRESH_DAYS, part))
        totals = (
            simulate(simulator, schedule, blocks).totals[..., : len(part)]
            for schedule in (BEST_KNOWN[name], arrivals)
        )
        pieces.append([objectives(total, prices) for total in totals])
    theirs, ours = np.hstack(pieces)
    gains = 100 * (theirs - ours) / theirs.mean()
    return float(gains.mean()), float(Z95 * gains.std() / np.sqrt(len(gains)))


if __name__ == "__main__":
    found = sorted(map(json.loads, FOUND.read_text().splitlines()), key=lambda entry: -entry["distance"])
    records = json.loads(IMPROVED.read_text()) if IMPROVED.exists() else {}
    print_header(["Instance", "Gain, %", "95% half-width"])
    for name, entry in sorted({entry["name"]: entry for entry in found if entry["distance"] < 0}.items()):
        gain, half_width = paired_gain(name, ints(entry["arrivals"]))
        print_row([name, gain, half_width])
        if gain > max(half_width, records.get(name, {}).get("gain_percent", 0)):
            records[name] = {
                "gain_percent": round(gain, 3),
                "ci95": round(half_width, 3),
                "arrivals": entry["arrivals"],
            }
    IMPROVED.write_text(
        "{\n" + ",\n".join(f'"{name}": {json.dumps(records[name])}' for name in sorted(records)) + "\n}\n"
    )
