"""Plots and habitat masks: polygons in GeoJSON, or shapely geometries."""

import json
import os
from collections.abc import Iterator
from typing import Any

import numpy as np
import shapely
from shapely.geometry import shape
from shapely.geometry.base import BaseGeometry

from ucarepy.errors import InputError, concerning
from ucarepy.formats.source import display_name, fetch

_REMEDY = "Give GeoJSON polygons in the projected coordinates of the captures."


def read_area(source: Any, name: str) -> BaseGeometry:
    """The union of all polygons in a file, a GeoJSON mapping or a geometry; `name` is for errors."""
    is_path = isinstance(source, str | os.PathLike)
    with concerning(display_name(source) if is_path else name):
        try:
            content = (
                json.loads(fetch(source)[0]) if is_path else getattr(source, "__geo_interface__", source)
            )
            polygons = [_polygon(geometry, number) for number, geometry in enumerate(_geometries(content), 1)]
        except json.JSONDecodeError as error:
            raise InputError(f"this is not valid JSON ({error.msg})", _REMEDY, error.lineno) from None
        except InputError:
            raise
        except (LookupError, TypeError, AttributeError, ValueError, RecursionError):
            raise InputError("this is not GeoJSON", _REMEDY) from None
        if not polygons:
            raise InputError("there is no polygon", _REMEDY)
        return shapely.force_2d(shapely.union_all(polygons))


def _geometries(content: Any) -> Iterator[Any]:
    members = {"FeatureCollection": "features", "GeometryCollection": "geometries"}.get(content["type"])
    if members:
        for member in content[members]:
            yield from _geometries(member)
    elif content["type"] != "Feature":
        yield content
    elif content["geometry"] is not None:  # A feature may have no place.
        yield from _geometries(content["geometry"])


def _polygon(geometry: Any, number: int) -> BaseGeometry:
    if geometry["type"] not in ("Polygon", "MultiPolygon"):
        raise InputError(f"feature {number} is not a polygon", _REMEDY)
    try:
        with np.errstate(all="ignore"):
            polygon = shape(geometry)
            in_range = not polygon.is_empty and (np.abs(shapely.get_coordinates(polygon)) < 1e12).all()
        reason = shapely.is_valid_reason(polygon) if in_range else "no usable coordinates"
    except (LookupError, TypeError, ValueError, OverflowError, shapely.errors.ShapelyError):
        reason = "its rings are malformed"
    if reason != "Valid Geometry":
        raise InputError(f"feature {number} is an invalid polygon ({reason})", "Repair it in a GIS.")
    return polygon
