"""Linear interpolation weights from an unstructured grid.

The source's points are triangulated on the sphere, which needs no knowledge of a model's seams,
folds or displaced poles. The stereographic projection keeps circles circles, so SciPy's planar
Delaunay triangulation of the projected points is the spherical one.
"""

import numpy as np

from xfugacity.grid.weights.maps import Taps

_OVERLAP = 0.5  # the sine of the latitude to which each hemisphere's triangulation reaches into the other
LONGEST_EDGE = 2.0  # in local cell sizes; a longer edge spans a hole in the grid, or its outside


def triangle_weights(nodes: np.ndarray, sizes: np.ndarray, points: np.ndarray) -> Taps:
    """From unit vectors and the size of each node's cell: for each point, three nodes and their weights."""
    from scipy.spatial import Delaunay, QhullError

    indices, weights = np.zeros((len(points), 3), int), np.zeros((len(points), 3))
    for sign in (1, -1):
        wanted = np.flatnonzero(sign * points[:, 2] >= 0)
        near = np.flatnonzero(sign * nodes[:, 2] > -_OVERLAP)
        if not wanted.size or near.size < 3:
            continue
        try:
            mesh = Delaunay(_project(nodes[near], sign))
        except QhullError:  # all on one line
            continue
        flat = _project(points[wanted], sign)
        triangle = mesh.find_simplex(flat, tol=1e-6)
        corners = near[mesh.simplices[triangle]]
        edges = np.linalg.norm(nodes[corners] - nodes[np.roll(corners, 1, axis=1)], axis=2)
        affine = mesh.transform[triangle]
        first_two = np.einsum("nij,nj->ni", affine[:, :2], flat - affine[:, 2])
        barycentric = np.column_stack([first_two, 1 - first_two.sum(axis=1)])
        barycentric[barycentric < 1e-6] = 0
        # A point on the grid's edge may fall in a long triangle outside it, but draws only on its short side.
        used = (barycentric > 0) & np.roll(barycentric > 0, 1, axis=1)
        inside = (triangle >= 0) & ((edges * used).max(axis=1) <= LONGEST_EDGE * sizes[corners].max(axis=1))
        indices[wanted[inside]] = corners[inside]
        weights[wanted[inside]] = barycentric[inside] / barycentric[inside].sum(axis=1, keepdims=True)
    return indices, weights


def _project(points: np.ndarray, sign: int) -> np.ndarray:
    return points[:, :2] / (1 + sign * points[:, 2:])
