"""Least squares that ranks many columns at once. Here a column is a row of an array."""

from collections.abc import Iterator

import numpy as np

from ratewise_gp._arrays import Floats


def orthonormal(columns: Floats) -> Floats:
    """Return orthonormal rows that span these rows."""
    norms = np.linalg.norm(columns, axis=1, keepdims=True)
    _, sizes, axes = np.linalg.svd(columns / np.where(norms > 0, norms, 1), full_matrices=False)
    return np.asarray(axes[sizes > 1e-9 * sizes[0]])


def squares(rows: Floats) -> Floats:
    return np.asarray(np.einsum("...i,...i->...", rows, rows))


def triangular(matrix: Floats) -> Floats:
    """Return R of the QR decomposition."""
    return np.asarray(np.linalg.qr(matrix, "r"))


def eliminations(
    columns: Floats, goal: Floats, costs: Floats
) -> Iterator[tuple[list[int], Floats, float]]:
    """Yield ever fewer columns' indices, with their weights and the sum of squared residuals.

    This is backward elimination: the column goes whose loss is least for its cost.
    """
    norms = np.sqrt(squares(columns))
    kept = [i for i in range(len(columns)) if 0 < norms[i] < np.inf][: len(goal) - 1]
    triangle = triangular(np.vstack([columns[kept] / norms[kept, None], goal]).T)
    while kept:
        own_parts = np.abs(triangle.diagonal()[:-1])
        if own_parts.min() < 1e-10:  # a column repeats those before it
            worst = int((own_parts < 1e-10).argmax())
        else:
            inverse, error = np.linalg.inv(triangle[:-1, :-1]), float(triangle[-1, -1] ** 2)
            weights = inverse @ triangle[:-1, -1]
            yield kept.copy(), weights / norms[kept], error
            rises = np.log1p(
                weights**2 / (inverse**2).sum(axis=1) / (error + 1e-26 * squares(goal))
            )
            worst = int((rises / costs[kept]).argmin())
        del kept[worst]
        triangle = triangular(np.delete(triangle, worst, axis=1))


class Residuals:
    """What some columns leave of the goal, and the length in nats once others are added."""

    def __init__(self, basis: Floats, goal: Floats, weights: Floats) -> None:
        self._basis, self._weights = basis, weights / weights.max()
        left = goal - (basis @ goal) @ basis
        self._left = left / (np.linalg.norm(left) + 1e-300)

    def _own_parts(self, columns: Floats) -> Floats:
        """Return what is new in each column, at length 1, or zeros if nothing is."""
        basis, kind = self._basis.astype(columns.dtype), np.finfo(columns.dtype)
        rows = columns.reshape(-1, columns.shape[-1]) * self._weights.astype(columns.dtype)
        before = squares(rows) + len(self._left)
        rows -= (rows @ basis.T) @ basis
        after = squares(rows)
        is_new = after > 1e4 * kind.eps**2 * before
        rows[~is_new] = 0
        rows /= np.sqrt(np.where(is_new, after, 1))[:, None]
        return np.reshape(rows, columns.shape)

    def _length(self, explained: Floats) -> Floats:
        return np.asarray(len(self._left) / 2 * np.log(np.maximum(1 - explained, 1e-6)), np.float64)

    def with_each(self, columns: Floats) -> Floats:
        shares = (self._own_parts(columns) @ self._left.astype(columns.dtype)) ** 2
        return np.where(shares > 0, self._length(shares), np.inf)

    def with_all(self, groups: Floats) -> Floats:
        parts = self._own_parts(groups)
        pulls = (parts @ self._left.astype(parts.dtype))[:, :, None]
        products = parts @ parts.transpose(0, 2, 1) + 1e-4 * np.eye(parts.shape[1])
        return self._length((pulls * np.linalg.solve(products, pulls)).sum(axis=(1, 2)))

    def best_pairs(self, columns: Floats, costs: Floats, count: int) -> list[tuple[int, int]]:
        parts = self._own_parts(columns)
        usable = np.flatnonzero(squares(parts) > 0)
        if (count := min(count, len(usable) - 1)) < 1:
            return []
        parts, costs = parts[usable], costs[usable]
        pulls, overlaps = parts @ self._left, parts @ parts.T
        # What the second explains, beyond the first.
        further = (pulls - overlaps * pulls[:, None]) ** 2 / (1 + 1e-9 - overlaps**2)
        lengths = self._length(pulls[:, None] ** 2 + further) + costs + costs[:, None]
        np.fill_diagonal(lengths, np.inf)
        near = np.flatnonzero(lengths <= np.partition(lengths.min(axis=1), count)[count])
        best = near[np.argsort(lengths.ravel()[near], kind="stable")]
        firsts, seconds = (
            usable[places].tolist() for places in np.unravel_index(best, lengths.shape)
        )
        return [(a, b) for a, b in zip(firsts, seconds, strict=True) if a < b][: 2 * count]


class Pursuit:
    """Orthogonal matching pursuit over the products of some bases and a library's columns.

    The products are never formed: all that is needed of them comes from products of matrices.
    """

    def __init__(self, library: Floats, goal: Floats, columns: Floats) -> None:
        self._library, self._squared = library, library * library
        self._basis, self._total = orthonormal(columns), float(squares(goal))
        self._left = goal - (self._basis @ goal) @ self._basis
        self._bases, self._prices = np.empty((0, len(goal))), np.empty(0)
        # For each base and column, their product's sum of squares, and that of its new part.
        self._sizes = self._own = np.empty((0, len(library)))
        self._seen = np.empty(0, int)  # for each base, the rows of the basis that `_own` knows of

    def add_base(self, base: Floats, price: float) -> None:
        base = base / np.linalg.norm(base)
        sizes = self._squared @ (base * base)
        self._bases, self._prices = np.vstack([self._bases, base]), np.append(self._prices, price)
        self._sizes, self._own = np.vstack([self._sizes, sizes]), np.vstack([self._own, sizes])
        self._seen = np.append(self._seen, 0)

    def include(self, column: Floats) -> bool:
        """Bring a column into the fit, unless it has nothing new."""
        direction = column / np.linalg.norm(column)
        for _ in range(2):
            direction -= (self._basis @ direction) @ self._basis
        if not (size := np.linalg.norm(direction)) > 1e-8:
            return False
        direction /= size
        self._basis = np.vstack([self._basis, direction])
        self._left -= (direction @ self._left) * direction
        return True

    def step(self, prices: Floats) -> tuple[int, int] | None:
        """Include the product that gains most, and return its base's and its column's index."""
        if (error := float(squares(self._left))) < 1e-24 * self._total:
            return None
        for seen in np.unique(self._seen):
            due = self._seen == seen
            products = self._bases[due, None] * self._basis[seen:]
            overlaps = products.reshape(-1, products.shape[-1]) @ self._library.T
            self._own[due] -= (overlaps**2).reshape(due.sum(), -1, len(self._library)).sum(axis=1)
        self._seen[:] = len(self._basis)
        new = np.where(self._own > 1e-11 * self._sizes, self._own, np.inf)
        shares = ((self._bases * self._left) @ self._library.T) ** 2 / (error * new)
        lengths = len(self._left) / 2 * np.log(np.maximum(1 - shares, 1e-9))
        lengths = np.where(shares > 0, lengths + prices + self._prices[:, None], np.inf)
        base, column = divmod(int(lengths.argmin()), len(self._library))
        is_new = lengths.min() < np.inf and self.include(self._bases[base] * self._library[column])
        return (base, column) if is_new else None
