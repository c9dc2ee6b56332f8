"""A methods paragraph with a screening's own numbers, to adapt for a manuscript."""

from ucarepy.analyses.screening import Screening
from ucarepy.reports.cells import fixed
from ucarepy.reports.row_tables import cited
from ucarepy.reports.study import size_phrase
from ucarepy.version import VERSION
from ucarepy.wording import listing


def methods_paragraph(screening: Screening) -> str:
    made = {test: row for test, row in screening.overall.items() if row.p_value is not None}
    model = (
        "the multistate JMV model" if screening.multistate else "the time-dependent Cormack-Jolly-Seber model"
    )
    source = "Pradel et al. 2003" if screening.multistate else "Pradel et al. 2005"
    sentences = [
        f"We assessed the fit of {model} to {size_phrase(screening.histories)} with ucarepy {VERSION}."
    ]

    def quote(opening: str, *tests: str) -> None:
        if results := [f"{test} ({cited(made[test])})" for test in tests if test in made]:
            sentences.append(f"{opening} {listing(results)}.")

    if "total" in made:
        sentences.append(f"The overall test of U-CARE ({source}) gave {cited(made['total'])}.")
    quote("Its components were", "3.SR", "3.SM", "2.CT", "2.CL", "3G.SR", "3G.SM", "WBWA", "M.ITEC", "M.LTEC")
    quote("By the rules of Program RELEASE (Burnham et al. 1987) we found", "release.total", "release.1")
    quote("Closure within the primary periods gave", "otis", "stanley.burnham")
    if gamma := made.get("gamma.global"):
        sentences.append(
            f"The test of positive association (Jeyam et al. 2018) gave γ = {fixed(gamma.estimate)}, "
            f"{cited(gamma)}."
        )
    quote(
        "To tell causes apart we used ucarepy's own tests, which are checked by simulation and not "
        "peer reviewed:",
        *(f"{cause}.specific" for cause in ("heterogeneity", "trap", "transience")),
        "age.capture",
        "age.survival",
    )
    if screening.c_hat.omnibus is not None:
        sentences.append(f"Overdispersion, as χ²/df, was ĉ = {fixed(screening.c_hat.omnibus)}.")
    if screening.c_hat.calibrated is not None:
        sentences.append(
            f"Against {screening.settings.resamples:,} data sets drawn with the same sufficient statistics, "
            f"the calibrated ĉ was {fixed(screening.c_hat.calibrated)}."
        )
    return " ".join(sentences if made else [*sentences, "None of the tests asked for could be made."])
