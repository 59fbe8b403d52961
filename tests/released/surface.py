"""Describe what users may rely on. `python -m tests.released.surface` prints it as JSON."""

import argparse
import inspect
import json

from scipy import stats

import lecturekit as lk
from lecturekit import explore
from lecturekit.classroom import command, course
from lecturekit.classroom.assignment import exercises
from lecturekit.classroom.notebooks import read_notebook


def parameters(thing):
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(thing).parameters.values()
    ]


def public(thing):
    return [name for name in dir(thing) if not name.startswith("_")]


def signatures():
    found = {"explore.style.histogram": parameters(explore.style.histogram)}
    for prefix, module in (("lk", lk), ("explore", explore)):
        for name in module.__all__:
            if callable(thing := getattr(module, name)):
                found[f"{prefix}.{name}"] = parameters(thing)
            for method in public(thing) if inspect.isclass(thing) else ():
                if inspect.isfunction(getattr(thing, method)):
                    found[f"{prefix}.{name}.{method}"] = parameters(getattr(thing, method))
    return found


def attributes():
    """List what can be read from each kind of result, and each explorer's controls."""
    g, coin = stats.norm(), lk.Network({"coin": {"heads": 0.5, "tails": 0.5}})
    results = {
        "estimate_mean": lk.estimate_mean([1, 2]),
        "rejection_sample": lk.rejection_sample(g, g, 5, rng=0),
        "adaptive_rejection_sample": lk.adaptive_rejection_sample(g, 5, rng=0),
        "importance_estimate": lk.importance_estimate(abs, g, g, 500, rng=0),
        "stratified_estimate": lk.stratified_estimate(abs, g, 50, strata=2, rng=0),
        "Network.estimate": coin.estimate({"coin": "heads"}, 500, rng=0),
        "gradient_descent": lk.gradient_descent(lambda x: x, 1, 0.5, 2),
        "fit_logistic": lk.fit_logistic([1, 2, 3, 4], [0, 1, 0, 1]),
        "Explorer": explore.monte_carlo_darts(),
    }
    found = {name: public(result) for name, result in results.items()}
    found["explore.style"] = [name for name in public(explore.style) if name.isupper()]
    for name in explore.__all__:
        make = getattr(explore, name)
        if getattr(make, "__annotations__", {}).get("return") is explore.Explorer:
            found[f"explore.{name}.controls"] = list(make().controls)
    return found


def commands():
    (choice,) = (a for a in command._parser()._actions if isinstance(a, argparse._SubParsersAction))
    return {
        name: [flag for action in parser._actions for flag in action.option_strings]
        for name, parser in choice.choices.items()
    }


def points():
    return {
        path.stem: [[task.name, task.points] for task in exercises(read_notebook(path))]
        for path in course.lectures()
    }


if __name__ == "__main__":
    surface = {f.__name__: f() for f in (signatures, attributes, commands, points)}
    blocks = (
        f'"{kind}": {{\n' + ",\n".join(f' "{k}": {json.dumps(v)}' for k, v in rows.items()) + "\n}"
        for kind, rows in surface.items()
    )
    print("{\n" + ",\n".join(blocks) + "\n}")
