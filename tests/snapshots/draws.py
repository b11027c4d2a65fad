"""Drawing cases at random, and keeping many outcomes short."""

import warnings

import numpy as np

import sysidlib as sid

OFFSETS = ["none", "mean", "estimate", "difference"]


def pick(rng, items):
    return items[rng.integers(len(items))]


def between(rng, low, high):
    """Evenly on a logarithmic scale."""
    return np.exp(rng.uniform(np.log(low), np.log(high)))


def near_an_end_or_anywhere(rng, length):
    return int(rng.choice([0, 1, 2, length - 2, length - 1, *rng.integers(length, size=6)]))


def any_plant(rng, inputs=(1, 1, 2)):
    a = pick(rng, [[], [-0.7], [-0.7], [0.4], [-1.2, 0.6]])
    count, nb = pick(rng, inputs), rng.integers(1, 3)
    return sid.Model(a, rng.uniform(0.5, 2, (count, nb)).tolist(), int(rng.integers(4)), dt=0.5)


def orders_of(plant):
    return len(plant.a), len(plant._gains[0]), plant._delays[0]


def in_lines(outcome_of, seeds):
    """Twenty outcomes to a line, so that a failure shows which seeds have moved."""
    return [" ".join(map(outcome_of, seeds[at : at + 20])) for at in range(0, len(seeds), 20)]


def summary(case, seed):
    """Two numbers: a sum over the result's numbers, and the length of all that it says."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        try:
            numbers, texts = case(np.random.default_rng(seed))
        except sid.DataError as error:
            numbers, texts = [], [str(error)]
    flat = np.concatenate([[], *(np.ravel(each) for each in numbers if each is not None)])
    weights = np.where(flat < 0, 0.5, 1) / np.sqrt(np.arange(1, len(flat) + 1))
    said = "".join([*texts, *(str(each.message) for each in caught)])
    return float(np.nan_to_num(np.abs(flat), nan=1, posinf=7) @ weights), len(said)


def summaries(case, seeds):
    return [summary(case, seed) for seed in seeds]
