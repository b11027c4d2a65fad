"""Repeating an experiment on fresh noise."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from sysidlib import _checks as checks
from sysidlib._checks import Array
from sysidlib.errors import DataError, warn
from sysidlib.simulation.listening import Heard, listening, warnings_of_this_thread

Result = ArrayLike | Mapping[str, ArrayLike]
Trial = Callable[[np.random.Generator], Result]
# A run's result, and the first warning of each kind that it gave.
_Outcome = tuple[Result, Heard]
# Enough to keep every worker busy and the progress bar moving, and few enough to be cheap to send.
_BATCHES = 50


def monte_carlo(
    trial: Trial, runs: int, *, seed: int = 0, workers: int | None = None, progress: bool = True
) -> Array | dict[str, Array]:
    """Call `trial` many times, each with its own random generator, and stack the results.

    Run i gets the same generator whatever `runs` and `workers` are, so the results don't depend
    on how the work is shared out. Warnings from the runs are counted, and each kind is given once.

    Parameters
    ----------
    trial : callable
        Takes a `numpy.random.Generator`. Returns a number, an array or a dict of those.
    runs : int
    seed : int
    workers : int, optional
        How many processes to use; −1 means one per core. By default the surrounding
        `joblib.parallel_config` decides, which may name a Dask cluster, and without one
        the runs are serial.
    progress : bool
        Show a progress bar.

    Returns
    -------
    ndarray, or a dict of them
        With one row per run.

    Examples
    --------
    >>> means = sid.monte_carlo(lambda rng: rng.normal(size=100).mean(), 400, progress=False)
    >>> print(means.shape, means.std().round(2))
    (400,) 0.1
    """
    import joblib
    from tqdm.auto import tqdm

    runs = checks.count("runs", runs)
    seed = checks.integer("seed", seed)
    if workers is not None and workers != -1:
        checks.integer("workers", workers, least=1)
    batches = np.array_split(np.arange(runs), min(runs, _BATCHES))
    try:
        parallel = joblib.Parallel(n_jobs=workers, return_as="generator")
    except ValueError:
        # The multiprocessing backend gives its results all at once, and can't send a lambda.
        parallel = joblib.Parallel(n_jobs=workers)
        trial = joblib.wrap_non_picklable_objects(trial)
    outcomes: list[_Outcome] = []
    with listening(), tqdm(total=runs, unit="run", leave=False, disable=not progress) as bar:
        for done in parallel(joblib.delayed(_run)(trial, seed, b.tolist()) for b in batches):
            outcomes += done
            bar.update(len(done))
    results, raised = zip(*outcomes, strict=True)
    for category, count in Counter(kind for run in raised for kind in run).items():
        first = next(run[category] for run in raised if category in run)
        warn(f"{count} of {runs} runs warned. The first said: {first}", category)
    return _stack(results)


def _run(trial: Trial, seed: int, indices: Sequence[int]) -> list[_Outcome]:
    outcomes = []
    with listening():
        for index in indices:
            rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(index,)))
            with warnings_of_this_thread() as heard:
                try:
                    outcomes.append((trial(rng), heard))
                except Exception as error:
                    error.add_note(f"Raised in run {index} of the study with seed {seed}.")
                    raise
    return outcomes


def _stack(results: Sequence[object]) -> Array | dict[str, Array]:
    try:
        if any(result is None for result in results):
            raise ValueError("a run returned None")
        if isinstance(results[0], Mapping):
            named = cast(Sequence[Mapping[str, object]], results)
            return {key: np.array([result[key] for result in named]) for key in named[0]}
        return np.array(results)
    except (KeyError, ValueError) as error:
        raise DataError(f"Every run must return values of the same shape: {error}") from None
