"""K-means on price vectors, and the elbow of its curve."""

import warnings
from functools import cache
from typing import Any

import numpy as np
from sklearn.cluster import KMeans
from sklearn.exceptions import ConvergenceWarning
from threadpoolctl import ThreadpoolController

from gridfare.zoning.graph import renumber
from gridfare_shared.arrays import Matrix, Positions, Vector

ELBOW_COUNTS = 10


def kmeans(points: Matrix, count: int, seed: int, starts: int) -> Positions:
    """The cluster of each point. There are fewer than `count` where fewer points differ."""
    model = KMeans(min(count, len(points)), n_init=starts, random_state=seed)
    # On several threads the sums come in any order, and a seed would not repeat its result.
    with warnings.catch_warnings(), _threads().limit(limits=1):
        warnings.simplefilter("ignore", ConvergenceWarning)
        return renumber(model.fit(points).labels_)


def elbow(wcss: Vector) -> int:
    """The count whose WCSS lies furthest below the straight line from 1 zone to 10.

    `wcss` starts at one zone. A curve that ends early stays level from there.
    """
    curve = np.pad(wcss, (0, ELBOW_COUNTS - len(wcss)), mode="edge")
    return int(np.argmax(np.linspace(curve[0], curve[-1], ELBOW_COUNTS) - curve)) + 1


@cache
def _threads() -> Any:
    return ThreadpoolController()
