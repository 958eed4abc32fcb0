"""The public interface of the survboot that is imported, as plain data.

To record a release, run this with that release installed:

    python tests/released_interface.py tests/data/released/interface_COMMIT.json
"""

import argparse
import inspect
import json
import sys
from importlib import import_module
from pathlib import Path
from unittest.mock import patch

from scipy import stats

import survboot as sb

MODULES = "current_status", "datasets", "hutson", "plot", "study", "two_sample"
PROTOCOLS = "__array__", "__call__", "__getitem__", "__iter__", "__len__"


def parameters(function):
    """Each parameter as "name kind" or "name kind default"; None for a compiled function."""
    try:
        found = inspect.signature(function).parameters.values()
    except ValueError:
        return None
    return [
        f"{p.name} {p.kind.name}" + ("" if p.default is p.empty else f" {p.default!r}")
        for p in found
        if p.name != "self"
    ]


def public(names):
    return [name for name in names if not name.startswith("_") or name in PROTOCOLS]


def signatures():
    """The parameters of each exported function, class and method, and None for other names."""
    found = {}
    modules = {"": sb} | {f"{name}.": import_module(f"survboot.{name}") for name in MODULES}
    for prefix, module in modules.items():
        for name in module.__all__:
            item = getattr(module, name)
            is_routine = inspect.isclass(item) or inspect.isroutine(item)
            found[prefix + name] = parameters(item) if is_routine else None
            if inspect.isclass(item) and not issubclass(item, Warning):
                for member in public(dir(item)):
                    value = getattr(item, member)
                    is_method = inspect.isfunction(value) or inspect.ismethod(value)
                    found[f"{prefix}{name}.{member}"] = parameters(value) if is_method else None
    return found


def examples():
    """Objects as a user gets them, since some attributes exist only on an instance."""
    arms, median = sb.datasets.aml(), sb.Quantile(0.5)
    one = arms.control
    status = sb.CurrentStatus(range(1, 13), [0, 0, 1, 0, 0, 1, 0, 1, 1, 0, 1, 1])
    intervals = sb.IntervalCensored([0, 1, 2], [2, 3, 4])
    batch = sb.Batch([[1, 2, 3, 4]], [1, 1, 1, 1])
    result = sb.bootstrap(one, sb.Survival(20), B=99, rng=1)
    scenario = sb.study.Scenario(stats.expon(), 9)
    return {
        "aml": arms,
        "right-censored": one,
        "left-censored": sb.LeftCensored([1, 2, 3], [0, 1, 1]),
        "interval-censored": intervals,
        "current status": status,
        "batch": batch,
        "bootstrap": result,
        "interval": result.confidence_interval(),
        "exact_bootstrap": sb.exact_bootstrap(one, median),
        "bootstrap_batch": sb.bootstrap_batch(batch, sb.Survival(2), B=99, rng=1),
        "kaplan_meier": sb.kaplan_meier(one),
        "npmle": sb.npmle(intervals),
        "fit_parametric": sb.fit_parametric(one, "weibull"),
        "m_function": sb.m_function(one),
        "smle": sb.current_status.smle(status),
        "cdf_interval": sb.current_status.cdf_interval(status, 6),
        "chernoff": sb.current_status.chernoff,
        "park_park": sb.two_sample.park_park(*arms),
        "logrank": sb.two_sample.logrank(*arms),
        "wang_hettmansperger": sb.two_sample.wang_hettmansperger(*arms),
        "atoms": sb.hutson.atoms(one),
        "summarize": sb.summarize(one, rng=1),
        "scenario": scenario,
        "study": sb.study.run(scenario, median, {"m": sb.study.Bootstrap(B=9)}, N=2, rng=1),
        "quantile": median,
    }


def attributes():
    return {name: public(dir(item)) for name, item in examples().items()}


def flags():
    """For each flag of the command: how many values it takes, and its choices."""
    from survboot.cli.command import main

    class Built(Exception):
        pass

    def hand_over(parser, *_):
        raise Built(parser)

    with patch.object(argparse.ArgumentParser, "parse_args", hand_over):
        try:
            main([])
        except Built as built:
            actions = built.args[0]._actions
    return {
        flag: {"values": action.nargs, "choices": action.choices and list(action.choices)}
        for action in actions
        for flag in action.option_strings
    }


if __name__ == "__main__":
    parts = {"signatures": signatures(), "attributes": attributes(), "flags": flags()}
    blocks = [
        f'"{part}": {{\n'
        + ",\n".join(f"{json.dumps(name)}: {json.dumps(value)}" for name, value in found.items())
        + "\n}"
        for part, found in parts.items()
    ]
    Path(sys.argv[1]).write_text("{" + ",\n".join(blocks) + "}\n")
