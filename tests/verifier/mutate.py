"""Mutation testing of verifier/: python -m tests.verifier.mutate [--sample COUNT] [FOLDER | FILE[:FUNCTION] ...]

Each mutant drops one term, factor, radius or check, or weakens one comparison. It runs in a fork of this process, one
at a time, against the tests that reach its line, likeliest killer first. A FILE is given from verifier/ on, as
inequalities/joints.py, and so is a FOLDER. A sample is drawn with a fixed seed. Exits with 1 if a mutant survives.
"""

import argparse
import ast
import copy
import importlib
import inspect
import os
import pickle
import random
import resource
import signal
import sys
import time
from collections import Counter, defaultdict
from functools import partial
from pathlib import Path

import pytest
from _pytest.runner import runtestprotocol

ROOT = Path(__file__).parents[2]
SOURCE = ROOT / "verifier"
# Tests that run other processes cannot see a mutant; the others here repeat what test_forged does.
TESTS = "not (gigabyte or fuzz or folder_works or main_guard or every_place or only_its_own or huge-nu or blows-up)"
TESTS += " and not (children or dead_child or proportion)"
# Nothing that is proved depends on these: they estimate costs, choose precisions, or guess.
UNPROVED = {"pay", "charge", "spend", "count", "bits", "serve", "in_children", "keep", "stored_bits", "__hash__"}
UNPROVED |= {"approx_composition", "approx_coefficients", "work_of_product", "full_precision", "guard_bits"}
SWAPS = {"max": "min", "min": "max", "all": "any", "upper": "lower", "ceil": "floor", "rounded_up": "rounded_down"}


def weakenings(node):
    """Replacements for one node."""
    match node:
        case ast.BinOp(left, ast.Add() | ast.Mult(), right):
            yield from (left, right)
        case ast.BinOp(left, ast.Sub() | ast.Div() | ast.Pow()):
            yield left
        case ast.Expr(ast.Call(ast.Attribute(_, "__init__"))):
            pass  # without super() a method's code cannot be swapped
        case ast.AugAssign() | ast.Expr(ast.Call()):
            yield ast.Pass()
        case ast.BoolOp(ast.And(), values):
            yield from (
                ast.BoolOp(ast.And(), [*values[:k], ast.Constant(True), *values[k + 1 :]]) for k in range(len(values))
            )
        case ast.Compare(left, operators, others):
            yield ast.Constant(True)
            for k, operator in enumerate(operators):
                for weaker in {ast.Lt: [ast.LtE], ast.Gt: [ast.GtE]}.get(type(operator), []):
                    yield ast.Compare(left, [*operators[:k], weaker(), *operators[k + 1 :]], others)
        case ast.Constant("<"):
            yield ast.Constant("<=")
        case ast.Call(ast.Attribute(owner, "widened" | "max" | "min")):
            yield owner
        case ast.Call(ast.Attribute(owner, "norm"), []):
            yield ast.Attribute(owner, "mid_norm", ast.Load())
        case ast.Call(ast.Name("abs"), [argument]):
            yield argument
        case ast.Call(ast.Name(name), arguments, keywords) if name in SWAPS:
            yield ast.Call(ast.Name(SWAPS[name], ast.Load()), arguments, keywords)
        case ast.Call(ast.Attribute(owner, name), []) if name in SWAPS:
            yield ast.Call(ast.Attribute(owner, SWAPS[name], ast.Load()), [], [])


def is_unproved(name):
    return name in UNPROVED or name.startswith("pay_for_")


def nodes(node):
    """Those that bear on the verdict or on the theorem."""
    call = node.value if isinstance(node, ast.Expr) else node
    called = ast.unparse(call.func).rpartition(".")[2] if isinstance(call, ast.Call) else ""
    if isinstance(node, ast.arguments | ast.JoinedStr) or is_unproved(called):
        return
    yield node
    for child in ast.iter_child_nodes(node):
        # The test of a branch picks a way to compute; it is no check.
        if not (isinstance(node, ast.If | ast.IfExp) and child is node.test):
            yield from nodes(child)


def mutants(path):
    """The function's name, the line, the change, and the mutated definition inside its class."""
    for top in ast.parse(path.read_text()).body:
        for function in top.body if isinstance(top, ast.ClassDef) else [top]:
            if not isinstance(function, ast.FunctionDef) or is_unproved(function.name):
                continue
            name = function.name if function is top else f"{top.name}.{function.name}"
            for node in (node for statement in function.body for node in nodes(statement)):
                for new in weakenings(node):
                    change = f"{ast.unparse(node):.70} -> {ast.unparse(new):.70}"
                    yield name, node.lineno, change, partial(copy.deepcopy, top, {id(node): new})


def install(path, name, definition):
    """Swaps the function's code, so that every module that has imported it sees the mutant."""
    tree = ast.fix_missing_locations(ast.Module([definition], []))
    module = ".".join(("steadycert.verifier", *path.relative_to(SOURCE).with_suffix("").parts))
    code, target = compile(tree, str(path), "exec"), importlib.import_module(module)
    for part in name.split("."):
        code, target = next(c for c in code.co_consts if getattr(c, "co_name", "") == part), vars(target)[part]
    inspect.unwrap(getattr(target, "fget", getattr(target, "func", target))).__code__ = code


def forked(work):
    """The result of `work` in a child, or None if it crashes, or takes too long or too much."""
    reader, writer = os.pipe()
    if (child := os.fork()) == 0:
        try:
            resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
            for stream in (1, 2):
                os.dup2(os.open(os.devnull, os.O_WRONLY), stream)
            with open(writer, "wb") as pipe:
                pickle.dump(work(), pipe)
        finally:
            os._exit(0)
    os.close(writer)
    with open(reader, "rb") as pipe:
        answer = pipe.read()
    os.waitpid(child, 0)
    return pickle.loads(answer) if answer else None


def passes(test, seconds):
    signal.setitimer(signal.ITIMER_PROF, seconds)
    return not any(report.failed for report in runtestprotocol(test, log=False))


class Campaign:
    def __init__(self, targets, sample):
        self.targets, self.sample = targets, sample
        self.survivors, self.total, self.population = [], 0, 0

    def coverage(self, tests):
        reached, seconds = defaultdict(set), []

        def trace(frame, event, _):
            if frame.f_code.co_filename.startswith(str(SOURCE)):
                place = frame.f_code.co_qualname if event == "exception" else frame.f_lineno
                reached[frame.f_code.co_filename, place].add(len(seconds))
                return trace

        for test in tests:
            start = time.process_time()
            sys.settrace(trace)
            if not passes(test, 600):
                return None
            sys.settrace(None)
            seconds.append(time.process_time() - start)
        return reached, seconds

    def chosen(self):
        found = []
        for path in sorted(SOURCE.rglob("*.py")):
            file = path.relative_to(SOURCE).as_posix()
            for name, *rest in mutants(path):
                if not self.targets or {file.partition("/")[0], file, f"{file}:{name}"} & self.targets:
                    found.append((path, name, *rest))
        self.population = len(found)
        return random.Random(0).sample(found, min(self.sample, len(found))) if self.sample else found

    def pytest_runtestloop(self, session):
        tests, kills = session.items, defaultdict(Counter)
        reached, seconds = forked(lambda: self.coverage(tests)) or pytest.exit("the tests fail without a mutant")
        for path, name, line, change, build in self.chosen():

            def first_failure(path=path, name=name, line=line, build=build):
                try:
                    install(path, name, build())
                except Exception:  # a crash here would pass for a kill
                    return "not installed"
                # A forgery is worth running only if it is rejected within this function, or few reach the line.
                near, raising = reached[str(path), line], reached[str(path), name]
                useful = [k for k in near if len(near) < 60 or k in raising or "forged" not in tests[k].name]
                order = sorted(useful, key=lambda k: (-kills[name][k], -min(kills[path][k], 1), seconds[k]))
                return next((k for k in order if not passes(tests[k], 3 + 2 * seconds[k])), "survived")

            self.total += 1
            killer = forked(first_failure)
            verdict = killer if isinstance(killer, str) else "killed"
            if verdict != "killed":
                self.survivors.append(name)
            print(f"{self.total} {verdict}: {path.relative_to(SOURCE)}:{line} {name}: {change}", flush=True)
            kills[name][killer] += 1
            kills[path][killer] += 1
        return True


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="*")
    parser.add_argument("--sample", type=int, metavar="COUNT")
    options = parser.parse_args()
    campaign = Campaign({target.rstrip("/") for target in options.targets}, options.sample)
    # No other test runs the code in branches/.
    only_branches = options.targets and all(target.startswith("branches") for target in options.targets)
    folder = Path(__file__).parent / ("branches" if only_branches else "")
    status = pytest.main(
        [str(folder), "-qs", "--tb=no", "-k", TESTS, "-p", "no:cacheprovider", "-p", "no:faulthandler"], [campaign]
    )
    print(f"{campaign.total} of {campaign.population} mutants, {len(campaign.survivors)} survivors")
    sys.exit(status or bool(campaign.survivors))
