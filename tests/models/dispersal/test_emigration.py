import json

import numpy as np
import pytest
import shapely
from scipy import integrate, stats

import ucarepy
from tests.simulators import ORIGIN, PLOT, dispersal
from ucarepy.formats.geojson import read_area
from ucarepy.models.dispersal.kernels import PARAMETERS, Kernel
from ucarepy.models.dispersal.residence import coverage


def gaussian_in_box(points, box, sigma):
    low, high = np.reshape(box.bounds, (2, 2))
    return (stats.norm.cdf(high, points, sigma) - stats.norm.cdf(low, points, sigma)).prod(axis=1)


@pytest.mark.parametrize("sigma", [3, 350, 20_000])
def test_residence_matches_the_closed_form(sigma):
    points = ORIGIN + np.vstack(
        [np.random.default_rng(0).uniform(0, 1500, (200, 2)), [[0, 0], [0, 700], [1e-4, 9]]]
    )
    hole, far = shapely.box(*(ORIGIN + 200), *(ORIGIN + 500)), shapely.box(*(ORIGIN + 1600), *(ORIGIN + 2000))
    kernel, whole = Kernel("gaussian", sigma), gaussian_in_box(points, PLOT, sigma)
    assert coverage(PLOT, points).mass(kernel) == pytest.approx(whole, abs=1e-5)
    expected = whole - gaussian_in_box(points, hole, sigma) + gaussian_in_box(points, far, sigma)
    assert coverage(PLOT.difference(hole).union(far), points).mass(kernel) == pytest.approx(
        expected, abs=1e-5
    )


@pytest.mark.parametrize(
    ("family", "distances"),
    list(
        zip(
            PARAMETERS,
            [
                stats.rayleigh(scale=300),
                stats.expon(scale=300),
                stats.lognorm(0.8, scale=300),
                stats.halfcauchy(scale=300),
            ],
            strict=True,
        )
    ),
)
def test_kernels_agree_with_scipy(family, distances):
    kernel, at = Kernel(family, 300, 0.8), np.array([10.0, 250, 900])
    assert kernel.log_density(at) == pytest.approx(distances.logpdf(at))
    assert kernel.quantile(0.9) == pytest.approx(distances.ppf(0.9))
    from_centre = (
        integrate.quad(lambda angle: distances.cdf(750 / np.cos(angle)), 0, np.pi / 4)[0] * 4 / np.pi
    )
    assert coverage(PLOT, ORIGIN[None] + 750.0).mass(kernel)[0] == pytest.approx(from_centre, abs=1e-5)


def estimates(captures, **options):
    result = ucarepy.emigration(captures, plots=PLOT, resamples=30, **options)
    return result, {row.parameter: row for row in result.estimates}


def test_true_survival_and_the_kernel_are_recovered():
    result, found = estimates(
        dispersal(np.random.default_rng(1), animals=5000, adults=0.3), by="age", dispersing="juvenile"
    )
    assert (result.kernels[0].kernel, result.kernels[0].parameters["sigma"]) == (
        "gaussian",
        pytest.approx(350, rel=0.06),
    )
    for name, truth in {"S_first": 0.6, "phi_later": 0.8, "p": 0.6}.items():
        assert abs(found[name].estimate - truth) < 3.5 * found[name].se < 0.1
    assert found["phi_first"].upper < 0.5
    assert (result.residence().query("group == 'adult'").residence == 1).all()
    assert "rests on the kernel" in " ".join(result.render().split())
    assert not any("tail" in warning for warning in result.warnings)


def test_a_habitat_mask_renormalises_residence():
    habitat = shapely.box(*ORIGIN, *(ORIGIN + 9000))
    captures = dispersal(np.random.default_rng(1), habitat=habitat)
    result, found = estimates(captures, habitat=habitat, kernel="gaussian:350")
    animals = result.residence()
    points = animals[["x", "y"]].to_numpy()
    expected = gaussian_in_box(points, PLOT, 350) / gaussian_in_box(points, habitat, 350)
    assert animals.residence.to_numpy() == pytest.approx(expected, abs=1e-4)
    assert found["S_first"].estimate == pytest.approx(0.6, abs=0.08)


def test_a_fitted_kernel_widens_the_interval_and_small_plots_are_warned_of():
    rng = np.random.default_rng(1)
    captures = dispersal(rng, animals=3000, distance=lambda n: rng.rayleigh(1200, n), survival=0.5)
    (result, fitted), (_, given) = (
        estimates(captures, kernel=kernel) for kernel in ("gaussian", "gaussian:1200")
    )
    assert fitted["S_first"].upper - fitted["S_first"].lower > 1.5 * (
        given["S_first"].upper - given["S_first"].lower
    )
    assert any("too small to identify the kernel's tail" in warning for warning in result.warnings)


def test_by_year_flags_what_is_confounded():
    result, _ = estimates(
        dispersal(np.random.default_rng(1), occasions=4), kernel="gaussian:350", by_year=True
    )
    flagged = {(row.parameter, row.occasion_label) for row in result.estimates if row.note == "confounded"}
    assert flagged >= {("phi_later", "2001"), ("phi_first", "2003"), ("p", "2004")}
    assert [row.occasion for row in result.estimates if row.parameter == "S_first" and row.se] == [1, 2]


BOWTIE = {"type": "Polygon", "coordinates": [[[0, 0], [9, 9], [9, 0], [0, 9], [0, 0]]]}


@pytest.mark.parametrize(
    ("rows", "plots", "message"),
    [
        ("a,1,5.41,43.2\na,2,5.42,43.3", PLOT, "line 2: .*degrees"),
        ("a,1,500100,4200100\na,2,400000,4200100", PLOT, "line 3: .*outside every plot"),
        ("a,1,500100,4200100\na,2,,4200100", PLOT, "line 3: .*not a coordinate"),
        ("a,1,500100,4200100\na,2,500200,4200100", PLOT, "only 1 animal moved"),
        (
            "",
            {"type": "GeometryCollection", "geometries": [PLOT.__geo_interface__, BOWTIE]},
            "feature 2 is an invalid polygon",
        ),
        (
            "a,1,500100,4200100\na,2,500200,4200100",
            shapely.box(5.4, 43.2, 5.5, 43.3),
            "the plots are in degrees",
        ),
        ("", shapely.Point(0, 0), "feature 1 is not a polygon"),
    ],
)
def test_refusals(file, rows, plots, message):
    geojson = file(json.dumps(getattr(plots, "__geo_interface__", plots)), "plots.geojson")
    with pytest.raises(ucarepy.InputError, match=message):
        ucarepy.emigration(file("id,occasion,x,y\n" + rows), plots=geojson)


def test_features_may_be_empty_or_hold_collections():
    geometries = [None, {"type": "GeometryCollection", "geometries": [PLOT.__geo_interface__]}]
    features = [{"type": "Feature", "geometry": geometry} for geometry in geometries]
    assert read_area({"type": "FeatureCollection", "features": features}, "plots").equals(PLOT)
