"""A methods paragraph with a screening's own numbers, to adapt for a manuscript."""

from ucarepy.analyses.screening.screening import Screening
from ucarepy.analyses.verdict.causes import SPECIFIC_TESTS
from ucarepy.reports.answer.advice import model_in_words
from ucarepy.reports.answer.causes import causes_by_name, probability_in_words
from ucarepy.reports.cells import fixed
from ucarepy.reports.robust import robust_methods
from ucarepy.reports.row_tables import cited
from ucarepy.reports.screening.recoveries import methods_of_recoveries
from ucarepy.reports.study import size_phrase
from ucarepy.reports.survival import apparent_sentence, digits_of, first_sentence, survival_sentence
from ucarepy.version import VERSION
from ucarepy.wording import listing

_REFERENCES = {
    "Burnham et al. 1987": (
        "Burnham, Anderson, White, Brownie and Pollock (1987), American Fisheries Society Monograph 5."
    ),
    "Huggins (1989)": "Huggins (1989), Biometrika 76: 133-140.",
    "Jeyam et al. 2018": (
        "Jeyam, McCrea, Bregnballe, Frederiksen and Pradel (2018), Journal of Agricultural, Biological "
        "and Environmental Statistics 23: 1-19."
    ),
    "Kass and Raftery 1995": (
        "Kass and Raftery (1995), Journal of the American Statistical Association 90: 773-795."
    ),
    "Kendall et al. 1997": "Kendall, Nichols and Hines (1997), Ecology 78: 563-578.",
    "Madigan and Raftery 1994": (
        "Madigan and Raftery (1994), Journal of the American Statistical Association 89: 1535-1546."
    ),
    "Pollock 1982": "Pollock (1982), Journal of Wildlife Management 46: 752-757.",
    "Pradel et al. 2003": "Pradel, Wintrebert and Gimenez (2003), Biometrics 59: 43-53.",
    "Pradel et al. 2005": (
        "Pradel, Gimenez and Lebreton (2005), Animal Biodiversity and Conservation 28: 189-204."
    ),
}


def methods_paragraph(screening: Screening) -> str:
    if screening.stocks:
        return _with_references(f"{methods_of_recoveries(screening)} {_conclusion(screening)}")
    made = {test: row for test, row in screening.overall.items() if row.p_value is not None}
    model = (
        "the multistate JMV model" if screening.multistate else "the time-dependent Cormack-Jolly-Seber model"
    )
    source = "Pradel et al. 2003" if screening.multistate else "Pradel et al. 2005"
    sentences = [
        f"We assessed the fit of {model} to {size_phrase(screening.histories)} with ucarepy {VERSION}."
        + robust_methods(screening.histories)
    ]

    def quote(opening: str, *tests: str) -> None:
        if results := [f"{test} ({cited(made[test])})" for test in tests if test in made]:
            sentences.append(f"{opening} {listing(results)}.")

    if "total" in made:
        sentences.append(f"The overall test of U-CARE ({source}) gave {cited(made['total'])}.")
    quote("Its components were", "3.SR", "3.SM", "2.CT", "2.CL", "3G.SR", "3G.SM", "WBWA", "M.ITEC", "M.LTEC")
    if "total" in made and "total" in screening.caveats:
        sentences.append("Many tables were sparse, so these p-values are approximate.")
    quote("By the rules of Program RELEASE (Burnham et al. 1987) we found", "release.total", "release.1")
    quote("Closure within the primary periods gave", "otis", "stanley.burnham")
    if gamma := made.get("gamma.global"):
        sentences.append(
            f"The test of positive association (Jeyam et al. 2018) gave γ = {fixed(gamma.estimate)}, "
            f"{cited(gamma)}."
        )
        if "gamma" in screening.caveats:
            sentences.append("Estimated capture varied over time, which can also trip that test.")
    quote("For equal catchability (see Jeyam et al. 2018) we used", "leslie", "carothers")
    quote(
        "For each cause apart from the others we used ucarepy's own tests, which are checked by "
        "simulation and not "
        "peer reviewed:",
        *SPECIFIC_TESTS,
    )
    if screening.c_hat.omnibus is not None:
        sentences.append(f"Under the model tested, χ²/df was {fixed(screening.c_hat.omnibus)}.")
    if screening.c_hat.calibrated is not None:
        sentences.append(
            f"Against {screening.settings.resamples:,} data sets drawn from it, "
            f"the calibrated ratio was {fixed(screening.c_hat.calibrated)}."
        )
    if not made:
        sentences.append("None of the tests asked for could be made.")
    return _with_references(" ".join([*sentences, _conclusion(screening)]))


def _with_references(text: str) -> str:
    cited_works = [reference for key, reference in _REFERENCES.items() if key in text]
    return f"{text.strip()} References: {' '.join(cited_works)}" if cited_works else text.strip()


def _conclusion(screening: Screening) -> str:
    verdict, advice, causes = screening.verdict, screening.advice, causes_by_name(screening.histories)
    if advice is None or advice.why_unfitted:
        return ""
    probabilities = listing(
        f"{causes[each.cause].words} {probability_in_words(each.probability or 0)}"
        for each in advice.effects
        if not each.group
    )
    sentences = [
        f"We weighed the causes of misfit by Bayesian model averaging over {advice.n_models} models, "
        "found by "
        "Occam's window (Madigan and Raftery 1994). Every model had normal effects of the occasion on the "
        "logits of its rates, and at most one form of each cause, with the normal priors that ucarepy's "
        f"manual lists and prior odds of {advice.odds:.3g} for an ordinary cause. Its evidence was by "
        "Laplace's "
        "approximation (Kass and Raftery 1995).",
        f"The posterior probabilities were: {probabilities}.",
        f"The weightiest model with the causes above 2/3 was {model_in_words(screening.histories, advice)}.",
    ]
    if verdict.overdispersion:
        doubt = ", which is too large to be relied on" if "verdict" in screening.caveats else ""
        sentences.append(
            f"The classical tests exceeded their mean in data simulated under the weightiest model, so "
            f"log-likelihoods were divided, and variances multiplied, by ĉ = {fixed(verdict.c_hat)}{doubt}."
        )
    elif verdict.c_hat:
        sentences.append(
            "The classical tests were as in data simulated under the weightiest model, so ĉ was 1."
        )
    whose = "new animals" if advice.is_short else "established animals"
    sentences += [
        f"We averaged the survival of {whose} over the marked animals expected alive in each interval "
        "but the "
        "last, and over the models by their weights.",
        survival_sentence(advice.survival[0]).replace(" is ", " was "),
        *apparent_sentence(advice.apparent, digits_of(advice.survival[0])),
        *(
            each.replace(" is ", " was ")
            for each in first_sentence(advice.survival_by, digits_of(advice.survival[0]))
        ),
    ]
    return " ".join(sentences)
