"""Exact tests and calibrated ĉ on true models as sparse as real studies; Fletcher's ĉ with losses."""

from concurrent.futures import ProcessPoolExecutor

import ucarepy
from tests.reference import reference
from tests.tables import percent, print_table


def total(result):
    return percent(next(rate.rate for rate in result.rejections if rate.test == "total"))


def mean(result, name):
    return "{mean:.3f} ± {se:.3f}".format(**result.c_hat[name])


def main():
    with ProcessPoolExecutor() as executor:
        rows = []
        for name in ("dipper", "wolf"):
            options = {
                "like": reference(f"data/{name}.inp"),
                "replicates": 1000,
                "only": "cjs",
                "executor": executor,
            }
            usual, exact = ucarepy.power(**options), ucarepy.power(resamples=499, **options)
            rows.append([name, total(usual), total(exact), mean(exact, "omnibus"), mean(exact, "calibrated")])
        print_table("True models", ["Like", "χ² rejects", "Exact rejects", "Omnibus ĉ", "Calibrated ĉ"], rows)

        rows = []
        for losses in (0, 0.1, 0.3):
            design = ucarepy.Design(animals=1000, occasions=7, phi=0.8, losses=losses)
            rows.append(
                [
                    losses,
                    mean(ucarepy.power(design, replicates=1000, only="chat", executor=executor), "fletcher"),
                ]
            )
        print_table("Losses on capture", ["Recaptures lost", "Fletcher's ĉ"], rows)


if __name__ == "__main__":
    main()
