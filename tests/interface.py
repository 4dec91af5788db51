"""The public names, flags and JSON keys as data. Run it at a release, and keep what the manual shows."""

import argparse
import dataclasses
import enum
import inspect
import json

import accpm_generators

import accpm_sparse
from accpm_sparse.cli.arguments import parser
from accpm_sparse.core.options import Options


def parameters(function):
    found = inspect.signature(function).parameters.values()
    return [[p.name, p.kind.name, None if p.default is p.empty else repr(p.default)] for p in found]


def names():
    found = {}
    for package in (accpm_sparse, accpm_generators):
        for name in package.__all__:
            thing, full = getattr(package, name), f"{package.__name__}.{name}"
            plain = inspect.isclass(thing) and issubclass(thing, Exception | enum.Enum)
            found[full] = [] if plain else parameters(thing)
            if inspect.isclass(thing):
                for key in dir(thing):
                    inherited = any(hasattr(base, key) for base in (str, ValueError))
                    if not key.startswith("_") and not inherited:
                        member = getattr(thing, key)
                        found[f"{full}.{key}"] = parameters(member) if inspect.isroutine(member) else []
    return found


def flags(command, path="accpm"):
    found = {}
    for action in command._actions:
        if isinstance(action, argparse._SubParsersAction):
            for name, inner in action.choices.items():
                found |= flags(inner, f"{path} {name}")
        else:
            for flag in action.option_strings or [action.dest]:
                found[f"{path} {flag}"] = {"required": action.required, "choices": list(action.choices or ())}
    return found


def record():
    problems = accpm_generators.gap(2, 4), accpm_generators.telecom(9), accpm_generators.multicommodity(2, 1)
    results = [accpm_sparse.solve(problem) for problem in problems]
    keys = {"--json": list(results[0].summary()), "status": [status.value for status in accpm_sparse.Status]}
    for problem, result in zip(problems, results, strict=True):
        keys[f"{problem.kind} solution"] = list(result.solution)
        keys[f"{problem.kind} attributes"] = [key for key in vars(problem) if not key.startswith("_")]
    options = {option.name: repr(option.default) for option in dataclasses.fields(Options)}
    return {"names": names(), "flags": flags(parser()), "keys": keys, "options": options}


if __name__ == "__main__":
    parts = (
        f'"{part}": {{\n' + ",\n".join(f" {json.dumps(k)}: {json.dumps(v)}" for k, v in entries.items()) + "\n}"
        for part, entries in record().items()
    )
    print("{" + ",\n".join(parts) + "}")
