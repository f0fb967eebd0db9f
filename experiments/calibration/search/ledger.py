"""The record of a search, with a row for each scenario, and the report on it."""

import collections
from collections.abc import Iterator

from experiments.calibration.search.scenarios import Scenario
from experiments.calibration.search.trials import Tally, verdict
from experiments.common import Row


def row_of(procedure: str, scenario: Scenario, screened: Tally, confirmed: Tally | None) -> Row:
    """All values are text, as they are when the file is read again."""
    fresh, commonest = confirmed or Tally(), screened.messages.most_common(1)
    row = {
        "procedure": procedure,
        **scenario._asdict(),
        "verdict": verdict(screened, confirmed),
        "samples": screened.samples,
        "wrong": screened.wrong,
        "warned": screened.warned,
        "refused": screened.refused,
        "fresh_samples": fresh.samples,
        "fresh_wrong": fresh.wrong,
        "message": commonest[0][0] if commonest else "",
    }
    return {name: str(value) for name, value in row.items()}


def scenario_of(row: Row) -> Scenario:
    return Scenario(*(kind(row[name]) for name, kind in Scenario.__annotations__.items()))


def fresh_rate(row: Row) -> float:
    return int(row["fresh_wrong"]) / max(int(row["fresh_samples"]), 1)


def script_for(row: Row) -> str:
    return (
        "from experiments.calibration.search.scenarios import Scenario\n"
        "from experiments.calibration.search.trials import tally\n"
        f"scenario = {scenario_of(row)}\n"
        f"print(tally({row['procedure']!r}, scenario, seed=[0], samples=200))"
    )


def minutes_of(rows: list[Row]) -> float:
    return sum(float(row["seconds"]) for row in rows) / 60


def report(rows: list[Row]) -> Iterator[str]:
    verdicts = collections.Counter(row["verdict"] for row in rows).most_common()
    counts = ", ".join(f"{verdict} {count}" for verdict, count in verdicts)
    yield f"{len(rows)} scenarios in {minutes_of(rows):.0f} minutes: {counts}"
    if ordinary := [row for row in rows if scenario_of(row).is_ordinary]:
        warned = sum(int(row["warned"]) / int(row["samples"]) for row in ordinary) / len(ordinary)
        yield f"In {len(ordinary)} ordinary scenarios, {warned:.1%} of the samples got a warning."
    for row in sorted(rows, key=fresh_rate, reverse=True):
        if row["verdict"] == "fails":
            share = f"{row['fresh_wrong']} of {row['fresh_samples']} fresh samples"
            yield f"\n# Wrong without a warning in {share}\n{script_for(row)}"
        elif row["verdict"] == "crashes":
            yield f"\n# Crashes: {row['message']}\n{script_for(row)}"
