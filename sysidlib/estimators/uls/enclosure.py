"""Branch and bound: boxes that are guaranteed to cover the feasible region."""

from dataclasses import dataclass, replace

import numpy as np
import scipy

from sysidlib._checks import Array, Mask
from sysidlib.estimators.uls.priors import TOLERANCE, Priors

# So many boxes show the region's shape well enough to fit new axes to it.
_BOXES_PER_ROUND = 2000
# Starting again from one box pays only if the budget has this many such rounds left.
_ROUNDS_LEFT = 20
# Linking n-dimensional cells looks at 3ⁿ neighbours of each. These keep it to some milliseconds.
_MOST_NEIGHBOURS, _FEWEST_CELLS, _MOST_CELLS = 162_000, 1500, 6000
# Cells whose whole-number places differ by at most 1 touch.
NEIGHBOURING = 1.5
# The relative error of a short sum of products, with a hundredfold margin.
_ROUND_OFF = 1e-13
# A new box is this much larger than it need be, and the first ball too, to stay clear of round-off.
_BOX_MARGIN, _BALL_MARGIN = 1e-3, 1e-6
# The ball also has room for all that `contains` lets pass, this many times over.
_ROOM_FOR_MISSES = 10
# The bounds are squares, so boxes of the square root of round-off can't be told apart.
_FINEST = 1e-8


@dataclass(frozen=True, eq=False)
class Cover:
    """The boxes origin + frame·(centre ± radius). `inside` marks those with a feasible centre."""

    origin: Array
    frame: Array
    centres: Array
    radius: Array
    inside: Mask

    @property
    def points(self) -> Array:
        """The centres, as parameters."""
        return self.origin + self.centres @ self.frame.T

    @property
    def bounds(self) -> Array:
        """The least and greatest value of each parameter over all boxes, rounded outwards."""
        extent = np.abs(self.centres).max(axis=0) + self.radius
        round_off = _ROUND_OFF * (np.abs(self.origin) + np.abs(self.frame) @ extent)
        reach = np.abs(self.frame) @ self.radius + round_off
        points = self.points
        return np.column_stack([points.min(axis=0) - reach, points.max(axis=0) + reach])

    @property
    def log_volume(self) -> float:
        """The logarithm of the boxes' total volume."""
        one_box = np.log(self.radius).sum() + np.linalg.slogdet(self.frame).logabsdet
        return float(np.log(len(self.centres)) + one_box)

    def halved(self) -> "Cover":
        """Every box cut in two across its longest side."""
        step = np.eye(len(self.radius))[np.argmax(self.radius)] * self.radius / 2
        centres = np.stack([self.centres - step, self.centres + step], axis=1)
        return replace(self, centres=centres.reshape(-1, len(step)), radius=self.radius - step)

    def refitted(self) -> "Cover":
        """One box around them all, with its axes along theirs. Slivers need far fewer cuts so."""
        middle = self.centres.mean(axis=0)
        offsets = self.centres - middle
        # A point that is uniform over ±r has the variance r²/3.
        spread = offsets.T @ offsets / len(offsets) + np.diag(self.radius**2 / 3)
        axes = np.linalg.eigh(spread).eigenvectors
        along, reach = offsets @ axes, np.abs(axes.T) @ self.radius
        low, high = along.min(axis=0) - reach, along.max(axis=0) + reach
        origin = self.origin + self.frame @ (middle + axes @ (low + high) / 2)
        return _one_box(origin, self.frame @ axes * (high - low) / 2 * (1 + _BOX_MARGIN))

    def groups(self) -> list[Mask]:
        """The sets of boxes that are provably apart from one another, largest first."""
        cells = np.rint((self.centres - self.centres.min(axis=0)) / (2 * self.radius))
        most = np.clip(_MOST_NEIGHBOURS // 3 ** len(self.radius), _FEWEST_CELLS, _MOST_CELLS)
        distinct, cell_of_box = _distinct_rows(cells)
        while len(distinct) > most:
            # Merging neighbouring cells can only join groups, never split one.
            cells = cells // 2
            distinct, cell_of_box = _distinct_rows(cells)
        pairs = scipy.spatial.KDTree(distinct).query_pairs(
            NEIGHBOURING, p=np.inf, output_type="ndarray"
        )
        links = scipy.sparse.coo_array((np.ones(len(pairs)), pairs.T), shape=(len(distinct),) * 2)
        _, cell_labels = scipy.sparse.csgraph.connected_components(links, directed=False)
        labels = cell_labels[cell_of_box]
        return [labels == label for label in np.argsort(-np.bincount(labels))]


def enclose(priors: Priors, budget: int) -> tuple[Cover, Array] | None:
    """A cover of the region and its bounding box, after judging at most `budget` boxes.

    None if the region is provably empty. No feasible point is ever discarded, so a small budget
    only makes the answer looser.
    """
    tests = priors.tests
    # Every feasible x has Σ‖Ax‖² ≤ ΣN_max², which is a ball in whitened coordinates.
    _, highest = priors.norm
    reach = np.linalg.norm(highest) * (1 + _BALL_MARGIN)
    reach += _ROOM_FOR_MISSES * TOLERANCE * np.linalg.norm(tests.scale)
    cover = _one_box(np.zeros(tests.size), tests.whitening * reach)
    quadratics, bounds = _quadratics(priors), cover.bounds
    most, last_volume = _BOXES_PER_ROUND, cover.log_volume
    while 2 * len(cover.centres) <= budget and not _resolved(cover, bounds):
        budget -= 2 * len(cover.centres)
        cover = _pruned(cover.halved(), priors, quadratics)
        if not len(cover.centres):
            return None
        if len(cover.centres) >= most and budget > _ROUNDS_LEFT * most:
            bounds = _intersection(bounds, cover.bounds)
            refitted = cover.refitted()
            if refitted.log_volume < last_volume - 1:
                cover, last_volume = refitted, refitted.log_volume
            else:
                most *= 2
    return cover, _intersection(bounds, cover.bounds)


def _one_box(origin: Array, frame: Array) -> Cover:
    size = len(origin)
    return Cover(origin, frame, np.zeros((1, size)), np.ones(size), np.zeros(1, dtype=bool))


def _resolved(cover: Cover, bounds: Array) -> bool:
    """Whether the boxes are down to where round-off decides."""
    sides = np.abs(cover.frame) @ cover.radius
    return bool(np.all(sides < _FINEST * np.abs(bounds).max(axis=1)))


def _intersection(first: Array, second: Array) -> Array:
    return np.column_stack([np.maximum(first, second)[:, 0], np.minimum(first, second)[:, 1]])


def _distinct_rows(cells: Array) -> tuple[Array, Array]:
    order = np.lexsort(cells.T)
    new = np.r_[True, np.any(np.diff(cells[order], axis=0) != 0, axis=1)]
    return cells[order][new], (np.cumsum(new) - 1)[np.argsort(order)]


def _quadratics(priors: Priors) -> Array:
    """The bounds squared, as a·N² + b·T² + c ≤ 0: shape (tests, bounds, 3)."""
    p, q, r, s = (form * np.abs(form) for form in priors.forms)
    quadratics = np.stack([p, q + r, s + r * priors.tests.outside**2], axis=-1)
    return np.ascontiguousarray(quadratics[np.isfinite(s).any(axis=1)].swapaxes(0, 1))


def _pruned(cover: Cover, priors: Priors, quadratics: Array) -> Cover:
    from sysidlib.estimators.uls import box_kernels

    tests = priors.tests
    largest = np.abs(cover.origin) + np.abs(cover.frame).sum(axis=1)
    # Whatever `contains` accepts must be covered too.
    error = _ROUND_OFF * np.linalg.norm(np.abs(tests.R) @ largest, axis=1)
    error += TOLERANCE * tests.scale
    verdicts = box_kernels.classify(
        cover.centres, cover.radius, tests.R @ cover.frame, tests.R @ cover.origin, tests.z,
        quadratics, error,
    )  # fmt: skip
    kept = verdicts != box_kernels.OUTSIDE
    inside = verdicts[kept] == box_kernels.CENTRE_INSIDE
    return replace(cover, centres=cover.centres[kept], inside=inside)
