"""The tables of docs/verdict.md, made from the code: `python -m tests.verdict_page`."""

from ucarepy.analyses.verdict import advice, answer, cause, frame, weighing
from ucarepy.analyses.verdict.causes import KINDS_OF_DATA


def as_table(columns, rows):
    lines = [columns, ["---"] * len(columns), *rows]
    return "".join("| " + " | ".join(cells) + " |\n" for cells in lines)


def prior(coefficient):
    term = "" if coefficient.term == "1" else f" `{coefficient.term}`"
    return f"{coefficient.rate}{term} ({coefficient.mean:g}, {coefficient.sd:g})"


def priors_table():
    kinds_of = {}
    for kind, causes in KINDS_OF_DATA.items():
        for each in causes:
            kinds_of.setdefault((each.name, each.forms), (each, []))[1].append(kind)
    rows = []
    for each, kinds in kinds_of.values():
        odds = f"{each.odds:g}" + (f"; {each.odds_with_young:g} with young" if each.odds_with_young else "")
        opening = [
            each.words.capitalize(),
            "all" if len(kinds) == len(KINDS_OF_DATA) else ", ".join(kinds),
            odds,
        ]
        forms = {form.words: form for form in each.forms}
        if each.by_column:
            forms[f"{each.by_column.words} by a column"] = each.by_column
        for words, form in forms.items():
            rows.append([*opening, words, "; ".join(map(prior, form.coefficients))])
            opening = [""] * 3
    return as_table(["Cause", "Data", "Odds ×", "Form", "Coefficients (mean, SD)"], rows)


def constants_table():
    means = ", ".join(f"{mean:g} for {rate}" for rate, mean in frame.MEANS.items())
    rows = {
        "A rate's mean logit": f"Mean {means}, and −ln(states) for each move; SD {frame.MEAN_SD:g}",
        "Each group's or state's effect": f"Mean 0, SD {frame.KIND_SD:g}",
        "Logit fidelity, without emigration": f"Mean {frame.STAYING.mean:g}, SD {frame.STAYING.sd:g}",
        "s₀, and the rounds of step 1": f"{frame.FIRST_SPREAD:g}; {frame.ROUNDS}",
        "The most groups with effects": f"{frame.MOST_GROUPS}",
        "The most effects of time in a rate by group or state, and in moves": f"{frame.MOST_CROSSED}",
        "The most intervals with effects of time": f"{frame.MOST_INTERVALS}",
        "The prior odds of a cause": f"{cause.ODDS_PER_ALPHA:g} × `--alpha`, which is 0.05 by default",
        "Their share for forms by group or column": f"{cause.FOR_SPLITS:.2f}",
        "The window, and the most models opened": f"1/{weighing.WINDOW}; {weighing.MOST_OPENED}",
        "Found above": f"{answer.FOUND_ABOVE:.2f}",
        "The least weight in an average": f"{weighing.NEGLIGIBLE:g}",
        "The df that draw ĉ towards 1": f"{advice.C_HAT_PRIOR_DF}",
    }
    return as_table(["Constant", "Value"], list(map(list, rows.items())))


if __name__ == "__main__":
    print(priors_table(), constants_table(), sep="\n")
