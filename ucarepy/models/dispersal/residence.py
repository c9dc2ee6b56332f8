"""The share of a dispersal kernel, centred on each animal, that falls inside an area.

For a kernel with no preferred direction this is an integral round the area's boundary: the mean, over the
signed angle, of the probability F of moving less far than the boundary. The geometry is reduced once to
weights on a grid of distances, after which any kernel takes one matrix product.
"""

from dataclasses import dataclass

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry
from shapely.geometry.polygon import orient

from ucarepy.arrays import Array, Floats, spread, tally
from ucarepy.models.dispersal.kernels import Kernel

_GRID = 512
_SHORTEST = 1e-8  # Of the longest distance.
_PANEL = 0.3
_PAIRS_AT_ONCE = 1 << 16


def rings(area: BaseGeometry) -> list[Floats]:
    """Outer boundaries anticlockwise, holes clockwise."""
    polygons = [
        orient(part) for part in shapely.get_parts(area) if part.geom_type == "Polygon" and not part.is_empty
    ]
    return [
        shapely.get_coordinates(ring)
        for polygon in polygons
        for ring in (polygon.exterior, *polygon.interiors)
    ]


@dataclass(frozen=True)
class Coverage:
    distances: Floats
    weights: Floats
    """A row per point, a column per distance."""

    def mass(self, kernel: Kernel, up_to: float = np.inf) -> Floats:
        """Inside the area, counting only moves of at most `up_to`."""
        return np.asarray(np.clip(self.weights @ kernel.within(np.minimum(self.distances, up_to)), 1e-12, 1))

    def take(self, rows: Array) -> "Coverage":
        return Coverage(self.distances, self.weights[rows])


def coverage(area: BaseGeometry, points: Floats) -> Coverage:
    boundary = rings(area)
    starts, ends = (
        np.vstack([ring[part] for ring in boundary]) for part in (slice(None, -1), slice(1, None))
    )
    edges = np.vstack([starts, ends]).reshape(2, -1, 2)[:, (starts != ends).any(axis=1)]
    longest = float(np.hypot(*np.ptp(np.vstack([starts, points]), axis=0)))
    distances = np.geomspace(longest * _SHORTEST, longest * 1.2, _GRID)
    distinct, place = np.unique(points, axis=0, return_inverse=True)
    step = max(1, _PAIRS_AT_ONCE // len(starts))
    weights = [_weights(edges, distinct[i : i + step], distances) for i in range(0, len(distinct), step)]
    return Coverage(distances, np.vstack(weights)[place.ravel()])


def _weights(edges: Floats, points: Floats, distances: Floats) -> Floats:
    """At height h from an edge, the position h·sinh(u) along it is h·cosh(u) away and dθ = du/cosh(u)."""
    lengths = np.hypot(*(edges[1] - edges[0]).T)
    dx, dy = (edges[1] - edges[0]).T / lengths
    x, y = edges[0, :, 0] - points[:, :1], edges[0, :, 1] - points[:, 1:]
    point, edge = np.nonzero(np.abs(x * dy - y * dx) > 2 * distances[0])
    signed, along = (x * dy - y * dx)[point, edge], (x * dx + y * dy)[point, edge]
    height = np.abs(signed)
    low, high = np.arcsinh(along / height), np.arcsinh((along + lengths[edge]) / height)
    panels = np.ceil((high - low) / _PANEL).astype(np.int64)
    pair, panel = spread(panels)
    nodes, node_weights = np.polynomial.legendre.leggauss(3)
    width = ((high - low)[pair] / panels[pair])[:, None]
    stretch = np.cosh(low[pair, None] + width * (panel[:, None] + (nodes + 1) / 2))
    angle = np.sign(signed)[pair, None] * width * node_weights / (4 * np.pi * stretch)

    # Share each node among the four nearest grid distances, as cubic interpolation of F would.
    place = np.log(height[pair, None] * stretch / distances[0]) / np.log(distances[1] / distances[0])
    below = np.clip(place.astype(np.int64), 1, _GRID - 3)
    f = place - below
    shares = (
        -f * (f - 1) * (f - 2) / 6,
        (f * f - 1) * (f - 2) / 2,
        -f * (f + 1) * (f - 2) / 2,
        f * (f * f - 1) / 6,
    )
    cell = (point[pair, None] * _GRID + below - 1).ravel()
    size = len(points) * _GRID
    parts = [tally(cell + k, (angle * share).ravel(), size) for k, share in enumerate(shares)]
    return np.reshape(np.sum(parts, axis=0), (-1, _GRID))
