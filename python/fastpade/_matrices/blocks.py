"""The entries of a matrix or pair, and the blocks into which its pattern falls."""

from typing import Any, NamedTuple

import numpy as np

from .._base.checks import Array
from .inputs import SparseArray, is_sparse

_LARGEST_DENSE_GRAPH = 200  # and a larger one is dense if a tenth of its edges are there


class Entries(NamedTuple):
    """The places of the entries that are not zero, and the base-2 logarithms of their moduli."""

    rows: Array
    columns: Array
    logs: Array

    @classmethod
    def of(cls, matrix: Array | SparseArray) -> "Entries":
        """For doubles, dense or sparse, or for numbers of any length."""
        if is_sparse(matrix):
            stored: SparseArray = matrix.tocoo()  # type: ignore[union-attr]
            kept = stored.data != 0
            return cls(stored.row[kept], stored.col[kept], np.log2(np.abs(stored.data[kept])))
        if matrix.dtype.kind not in "fc":
            from .._numbers import conversions

            logs = conversions.each(conversions.binary_size, matrix).astype(float)
            rows, columns = np.nonzero(logs > -np.inf)
            return cls(rows, columns, logs[rows, columns])
        rows, columns = np.nonzero(matrix)
        return cls(rows, columns, np.log2(np.abs(matrix[rows, columns])))

    def kept(self, mask: Array) -> "Entries":
        """Some of them."""
        return Entries(self.rows[mask], self.columns[mask], self.logs[mask])

    def moved(self, rows: Array, columns: Array) -> Array:
        """The `logs` once the rows and the columns are multiplied by these powers of two."""
        return self.logs + rows[self.rows] + columns[self.columns]

    def graph(self, weights: Array, order: int) -> Array | SparseArray:
        """The matrix with these `weights` in their places; those of one place add up."""
        if order <= _LARGEST_DENSE_GRAPH or 10 * len(weights) > order**2:
            places = self.rows.astype(int) * order + self.columns
            return np.bincount(places, weights, order**2).reshape(order, order)
        from scipy.sparse import csr_array

        return csr_array((weights, (self.rows, self.columns)), shape=(order, order))


def joined(first: Entries, second: Entries) -> Entries:
    """Those of two matrices."""
    return Entries(*map(np.concatenate, zip(first, second, strict=True)))


def irreducible_blocks(a: Any, b: Any | None) -> tuple[Array, Array]:
    """For each row, and for each column, the number of its block in the block triangular form.

    The eigenvalues are those of the diagonal blocks. The rows of a pair may be in any order.
    """
    order = a.shape[0]
    linking = (-1, 1) if b is None else (-1, 0, 1)  # diagonals that alone make one block
    if a.dtype.kind in "fc" and all(np.all(a.diagonal(k)) for k in linking):
        return (np.zeros(order, int),) * 2
    from scipy.sparse import csgraph, csr_array

    found = Entries.of(a) if b is None else joined(Entries.of(a), Entries.of(b))
    places = found.rows.astype(np.int32), found.columns.astype(np.int32)
    pattern, partners = csr_array((np.ones(len(found.rows)), places), a.shape), np.arange(order)
    if b is not None and not pattern.diagonal().all():
        partners = csgraph.maximum_bipartite_matching(pattern)
        if partners.min() < 0:  # The determinant is zero for every z.
            return (np.zeros(order, int),) * 2
        pattern = pattern[partners]
    columns = csgraph.connected_components(pattern, connection="strong")[1]
    return columns[np.argsort(partners)], columns


def diagonal_blocks(a: Any, b: Any | None) -> list[tuple[Array, Array]]:
    """The rows and the columns of each irreducible block."""
    return _grouped(*irreducible_blocks(a, b))


def _grouped(rows: Array, columns: Array) -> list[tuple[Array, Array]]:
    """The rows and the columns with each number, by their first column."""
    ends = np.cumsum(np.bincount(columns))[:-1]
    places = (np.split(np.argsort(labels, kind="stable"), ends) for labels in (rows, columns))
    return sorted(zip(*places, strict=True), key=lambda block: block[1][0])


def summands(a: Any, b: Any | None) -> list[tuple[Array, Array]]:
    """The same for the blocks that nothing couples either way; none if one is not square."""
    order = a.shape[0]
    if np.all(a.diagonal(1)) and (b is None or np.all(a.diagonal())):
        return []
    from scipy.sparse import csgraph, csr_array

    second = (
        Entries(np.arange(order), np.arange(order), np.zeros(order)) if b is None else Entries.of(b)
    )
    found = joined(Entries.of(a), second)
    places = found.rows.astype(np.int32), found.columns.astype(np.int32) + order
    graph = csr_array((np.ones(len(found.rows)), places), (2 * order, 2 * order))
    count, labels = csgraph.connected_components(graph, directed=False)
    rows, columns = labels[:order], labels[order:]
    are_square = np.array_equal(
        np.bincount(rows, minlength=count), np.bincount(columns, minlength=count)
    )
    return _grouped(rows, columns) if are_square else []


def gathered(matrix: Any, blocks: list[tuple[Array, Array]]) -> list[Array]:
    """Dense copies of the square `blocks` of a matrix, which share no row and no column."""
    if not is_sparse(matrix):
        return [matrix[np.ix_(*block)] for block in blocks]
    # SciPy's indexing takes half a millisecond a block, so all are filled at once.
    sizes = np.array([len(rows) for rows, _ in blocks])
    rows, columns = map(np.concatenate, zip(*blocks, strict=True))
    stored, owner = matrix[rows][:, columns].tocoo(), np.repeat(np.arange(len(sizes)), sizes)
    inside = owner[stored.row] == owner[stored.col]
    block, ends = owner[stored.row[inside]], np.cumsum(sizes**2)
    first = (np.cumsum(sizes) - sizes)[block]
    places = (stored.row[inside] - first) * sizes[block] + stored.col[inside] - first
    flat = np.zeros(ends[-1], matrix.dtype)
    flat[(ends - sizes**2)[block] + places] = stored.data[inside]
    return [
        part.reshape(size, size)
        for part, size in zip(np.split(flat, ends[:-1]), sizes, strict=True)
    ]
