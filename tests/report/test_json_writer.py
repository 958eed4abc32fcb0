"""The JSON of a report is strict, and is the command's."""

import json
import math

import survboot as sb
from survboot.cli.command import main

TIMES, EVENTS = [1, 2, 3, 4, 5, 6, 7, 8], [1, 0, 0, 0, 1, 1, 1, 0]


def refuse(constant):
    raise AssertionError(f"{constant} is not JSON")


def report_of(first, second):
    arms = {
        first: sb.RightCensored(TIMES[:4], EVENTS[:4]),
        second: sb.RightCensored(TIMES[4:], EVENTS[4:]),
    }
    return sb.compare(arms, reference=first, times=[2], B=99, rng=1)


def test_numbers_are_unrounded_and_those_that_json_lacks_are_null():
    label = 'a "b"\\\n\x00 治療'
    report = report_of(label, "b")
    found = json.loads(report.to_json(), parse_constant=refuse)
    numbers = [
        (row[field], written[field])
        for row, written in zip(report.rows, found["rows"], strict=True)
        for field in ("estimate", "low", "high", "pvalue")
    ]
    assert any(math.isinf(number) for number, _ in numbers)
    assert any(math.isnan(number) for number, _ in numbers)
    for number, written in numbers:
        assert written == (number if math.isfinite(number) else None)
    assert found["groups"][0]["group"] == label
    assert (found["format_version"], found["survboot_version"]) == (1, sb.__version__)


def test_the_command_writes_the_same_document(tmp_path, capsys):
    rows = (f"{t},{e},{arm}" for t, e, arm in zip(TIMES, EVENTS, "aaaabbbb", strict=True))
    (path := tmp_path / "trial.csv").write_text("\n".join(["t,e,arm", *rows]))
    options = "--time t --event e --group arm --reference a --at 2 --B 99 --seed 1 --format json"
    assert main([str(path), *options.split()]) == 0
    assert json.loads(capsys.readouterr().out) == json.loads(report_of("a", "b").to_json())
