"""A methods paragraph with a screening's own numbers, to adapt for a manuscript."""

from ucarepy.analyses.causes import SPECIFIC_TESTS
from ucarepy.analyses.screening.screening import Screening
from ucarepy.reports.answer.advice import model_in_words
from ucarepy.reports.answer.verdict import causes_found, causes_left_open
from ucarepy.reports.cells import fixed
from ucarepy.reports.row_tables import cited
from ucarepy.reports.screening.recoveries import methods_of_recoveries
from ucarepy.reports.study import size_phrase
from ucarepy.reports.survival import survival_sentence
from ucarepy.version import VERSION
from ucarepy.wording import listing

_REFERENCES = {
    "Burnham et al. 1987": (
        "Burnham, Anderson, White, Brownie and Pollock (1987), American Fisheries Society Monograph 5."
    ),
    "Jeyam et al. 2018": (
        "Jeyam, McCrea, Bregnballe, Frederiksen and Pradel (2018), Journal of Agricultural, Biological "
        "and Environmental Statistics 23: 1-19."
    ),
    "Pradel et al. 2003": "Pradel, Wintrebert and Gimenez (2003), Biometrics 59: 43-53.",
    "Pradel et al. 2005": (
        "Pradel, Gimenez and Lebreton (2005), Animal Biodiversity and Conservation 28: 189-204."
    ),
}


def methods_paragraph(screening: Screening) -> str:
    if screening.stocks:
        return methods_of_recoveries(screening)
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
        "To tell causes apart we used ucarepy's own tests, which are checked by simulation and not "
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
    text = " ".join(
        [*sentences, _conclusion(screening) if made else "None of the tests asked for could be made."]
    )
    cited_works = [reference for key, reference in _REFERENCES.items() if key in text]
    return f"{text.strip()} References: {' '.join(cited_works)}" if cited_works else text.strip()


def _conclusion(screening: Screening) -> str:
    verdict, advice = screening.verdict, screening.advice
    if advice is None:
        return ""
    evidence = (
        "The tests" if advice.why_unfitted else "These tests, with likelihood ratios among fitted models,"
    )
    sentences = [f"{evidence} showed {listing(causes_found(verdict)) or 'no specific departure'}."]
    if left_open := listing(causes_left_open(verdict, screening.multistate), last="or"):
        sentences.append(f"They could not tell whether there was {left_open}.")
    sentences.append(f"We chose {model_in_words(advice, screening.multistate)}.")
    if verdict.c_hat is not None:
        source = (
            "the components that it does not explain" if advice.why_unfitted else "data simulated under it"
        )
        doubt = ", which is too large to be relied on" if "verdict" in screening.caveats else ""
        sentences.append(f"Its ĉ, from {source}, was {fixed(verdict.c_hat)}{doubt}.")
    if advice.survival and advice.survival[0].estimate is not None:
        whose = (
            "just after marking" if "short" in advice.remarks else "from the second interval after marking on"
        )
        sample = f", in a random sample of {advice.sampled:,} animals" if advice.sampled else ""
        sentences.append(
            f"We averaged mean survival, {whose}, over that model and each with one more cause of misfit, by "
            f"QAICc weights{sample}. " + survival_sentence(advice.survival[0]).replace(" is ", " was ")
        )
    return " ".join(sentences)
