"""Works out the answers of the example programs in one process, with no RDDs."""

import math
import random
from collections import defaultdict
from collections.abc import Iterable

import numpy as np


def neighbours(edges: Iterable[tuple[int, int]]) -> dict[int, set[int]]:
    targets = defaultdict(set)
    for source, target in edges:
        targets[source].add(target)
    return dict(targets)


def page_ranks(edges: list[tuple[int, int]], iterations: int) -> dict[int, float]:
    """A page that gets no share in an iteration has no rank after it."""
    links = neighbours(edges)
    ranks = dict.fromkeys(links, 1.0)
    for _ in range(iterations):
        received: dict[int, float] = defaultdict(float)
        for page in links.keys() & ranks.keys():
            for target in links[page]:
                received[target] += ranks[page] / len(links[page])
        ranks = {page: 0.15 + 0.85 * total for page, total in received.items()}
    return ranks


def logistic_weights(rows: list[list[float]], weights: list[float], steps: int) -> list[float]:
    """Gradient descent with steps of 1. Each row is a label, -1 or 1, and then a point."""
    for _ in range(steps):
        before = weights
        for label, *point in rows:
            margin = label * sum(w * x for w, x in zip(before, point, strict=True))
            pull = label / (1 + math.exp(margin))
            weights = [w + pull * x for w, x in zip(weights, point, strict=True)]
    return weights


def als_errors(movies: int, users: int, rank: int, iterations: int) -> list[float]:
    """The error after each round of alternating ridge regressions, on the program's ratings."""
    draws = np.random.RandomState(42)
    true_movies, true_users, _, right = (draws.rand(n, rank) for n in [movies, users] * 2)
    ratings, ridge = true_movies @ true_users.T, 0.01 * np.eye(rank)
    errors = []
    for _round in range(iterations):
        left = ratings @ right @ np.linalg.inv(right.T @ right + users * ridge)
        right = ratings.T @ left @ np.linalg.inv(left.T @ left + movies * ridge)
        errors.append(math.sqrt(np.mean((ratings - left @ right.T) ** 2)))
    return errors


def closure_size() -> int:
    """How many pairs a path joins in the program's graph: 200 seeded edges on 100 vertices."""
    draws = random.Random(42)
    pairs = ((draws.randrange(100), draws.randrange(100)) for _ in range(1000))
    links = neighbours(list(dict.fromkeys((a, b) for a, b in pairs if a != b))[:200])
    size = 0
    for frontier in links.values():
        reached: set[int] = set()
        while frontier:
            reached |= frontier
            frontier = {far for near in frontier for far in links.get(near, ())} - reached
        size += len(reached)
    return size
