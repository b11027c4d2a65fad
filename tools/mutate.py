"""Put a seeded sample of small faults into the library, one at a time, and list those that pass.

The faults are Cosmic Ray's. Each goes into a copy of the checkout, and meets the tests that run its
line, quickest first. The notebooks take no part.
"""

import argparse
import ast
import os
import random
import re
import shutil
import subprocess
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from importlib.util import cache_from_source
from pathlib import Path
from queue import Queue
from tempfile import TemporaryDirectory
from typing import NamedTuple

import coverage
from cosmic_ray.ast import ast_nodes, get_ast
from cosmic_ray.mutating import mutate_code
from cosmic_ray.plugins import get_operator

ROOT = Path(__file__).resolve().parents[1]
PYTEST = [sys.executable, "-m", "pytest", "-q", "-p", "no:cacheprovider"]
# These run the library in other processes, where coverage does not follow.
ELSEWHERE = ["tests/browser", "tests/install", "tests/test_book.py"]
SUITE = ["sysidlib", "tests", *(f"--ignore={path}" for path in ELSEWHERE)]
# Slips that a person could make. Most of Cosmic Ray's others, such as >> for +, only crash.
OPERATORS = [
    *(f"ReplaceBinaryOperator_{pair}" for pair in ["Add_Sub", "Sub_Add", "Mul_Div", "Div_Mul"]),
    *(
        f"ReplaceComparisonOperator_{pair}"
        for pair in ["Lt_LtE", "LtE_Lt", "Gt_GtE", "GtE_Gt", "Lt_Gt", "Gt_Lt", "Eq_NotEq"]
    ),
    "ReplaceUnaryOperator_Delete_USub",
    "ReplaceUnaryOperator_Delete_Not",
    "ReplaceAndWithOr",
    "ReplaceOrWithAnd",
    "ReplaceTrueWithFalse",
    "ReplaceFalseWithTrue",
    "NumberReplacer",
]
# A mutant that takes this much longer than its tests did is caught in an endless loop.
PATIENCE, START_UP_SECONDS = 3, 90
CHOSEN = "chosen_tests.txt"


class Mutant(NamedTuple):
    path: str
    line: int
    operator: str
    occurrence: int


def all_mutants(root):
    for path in sorted(root.glob("sysidlib/**/*.py")):
        nodes = list(ast_nodes(get_ast(path.read_text(encoding="utf-8"))))
        for name in OPERATORS:
            operator = get_operator(f"core/{name}")()
            places = (start for node in nodes for start, _ in operator.mutation_positions(node))
            for occurrence, (line, _) in enumerate(places):
                yield Mutant(path.relative_to(root).as_posix(), line, name, occurrence)


def pytest(root, *arguments, timeout=None, **variables):
    path = os.pathsep.join([str(root), str(root / "tools")])
    environment = os.environ | {"PYTHONPATH": path} | variables
    return subprocess.run(
        [*PYTEST, *arguments], cwd=root, env=environment, timeout=timeout, capture_output=True
    )


class Baseline:
    """Which tests run which lines of the healthy library, and how long each takes."""

    def __init__(self, root):
        timing = ["--durations=0", "--durations-min=0"]
        run = pytest(root, *SUITE, *timing, "-n=auto", "--cov=sysidlib", "--cov-context=test")
        if run.returncode:
            sys.exit(f"The tests fail without any mutant:\n{run.stdout.decode()}")
        self.root, self.seconds = root, Counter()
        for seconds, test in re.findall(r"^([\d.]+)s call +(.*)", run.stdout.decode(), re.M):
            self.seconds[test] += float(seconds)
        data = coverage.CoverageData(root / ".coverage")
        data.read()
        self.contexts = {path: data.contexts_by_lineno(path) for path in data.measured_files()}

    def tests_for(self, mutant):
        path = self.root / mutant.path
        by_line = self.contexts.get(str(path), {})
        lines = statement_around(path.read_text(encoding="utf-8"), mutant.line)
        # A constant is read wherever its module runs, and a compiled kernel leaves no trace.
        found = (
            self._tests(by_line.get(line, []) for line in lines)
            or (not is_compiled(path) and self._tests(by_line.values()))
            or self._tests(
                contexts
                for other in path.parent.glob("*.py")
                for contexts in self.contexts.get(str(other), {}).values()
            )
        )
        return sorted(found or self.seconds, key=lambda test: (self.seconds[test], test))

    def _tests(self, context_lists):
        names = {name.rpartition("|")[0] for contexts in context_lists for name in contexts}
        return names & set(self.seconds)


def statement_around(source, line):
    """The lines of the innermost statement that holds a line."""
    statements = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.stmt)]
    spans = [range(node.lineno, node.end_lineno + 1) for node in statements]
    return min((span for span in spans if line in span), key=len, default=[line])


def is_compiled(path):
    return "sysidlib._compiled" in path.read_text(encoding="utf-8") or path.stem.endswith("state")


def all_pass(tests, root, **options):
    Path(root, CHOSEN).write_text("\n".join(tests), encoding="utf-8")
    files = sorted({test.partition("::")[0] for test in tests})
    return pytest(root, "-x", "-p", "mutate", *files, **options).returncode == 0


def try_out(mutant, root, baseline):
    """What becomes of the tests with the fault in place, and the faulty line."""
    path, tests = root / mutant.path, baseline.tests_for(mutant)
    healthy, times = path.read_text(encoding="utf-8"), path.stat()
    faulty = mutate_code(healthy, get_operator(f"core/{mutant.operator}")(), mutant.occurrence)
    limit = START_UP_SECONDS + PATIENCE * sum(baseline.seconds[test] for test in tests)
    path.write_text(faulty, encoding="utf-8")
    try:
        with TemporaryDirectory() as empty:
            # Numba's cache would keep the healthy kernel inside its callers.
            cache = {"NUMBA_CACHE_DIR": empty} if is_compiled(path) else {}
            verdict = "SURVIVED" if all_pass(tests, root, timeout=limit, **cache) else "caught"
    except subprocess.TimeoutExpired:
        verdict = "endless"
    finally:
        path.write_text(healthy, encoding="utf-8")
        os.utime(path, ns=(times.st_atime_ns, times.st_mtime_ns))
        Path(cache_from_source(path)).unlink(missing_ok=True)
    return verdict, faulty.splitlines()[mutant.line - 1].strip()


def pytest_collection_modifyitems(config, items):
    """As a plugin of pytest: run the chosen tests, in their order."""
    by_name = {item.nodeid: item for item in items}
    chosen = (config.rootpath / CHOSEN).read_text(encoding="utf-8").splitlines()
    items[:] = [by_name[name] for name in chosen if name in by_name]


def copy_checkout(target):
    left_out = shutil.ignore_patterns(".*", "_build", "*.pyc")
    return Path(shutil.copytree(ROOT, target, ignore=left_out))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--count", type=int, default=100)
    parser.add_argument("--jobs", type=int, default=os.cpu_count())
    options = parser.parse_args()

    with TemporaryDirectory() as folder:
        baseline = Baseline(copy_checkout(Path(folder, "healthy")))
        copies = Queue()
        for job in range(options.jobs):
            # This way they start with the compiled kernels.
            copies.put(Path(shutil.copytree(baseline.root, Path(folder, str(job)))))
        # A runner that could only fail would catch every mutant.
        if not all_pass(sorted(baseline.seconds, key=baseline.seconds.get)[:100], baseline.root):
            sys.exit("The chosen tests fail without any mutant.")
        mutants = list(all_mutants(baseline.root))
        sample = random.Random(options.seed).sample(mutants, options.count)

        def caught(mutant):
            root = copies.get()
            verdict, line = try_out(mutant, root, baseline)
            copies.put(root)
            print(f"{verdict} {mutant.path}:{mutant.line} {mutant.operator}: {line}", flush=True)
            return verdict != "SURVIVED"

        with ThreadPoolExecutor(options.jobs) as pool:
            count = Counter(pool.map(caught, sample))[True]
    print(f"Caught {count} of {len(sample)}, drawn from {len(mutants)} with seed {options.seed}.")


if __name__ == "__main__":
    main()
