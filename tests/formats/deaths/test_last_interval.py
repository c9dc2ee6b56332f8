"""A last D of zeros may mean that nobody looked."""

import pytest

import ucarepy

# Of those marked, 20% are found in the first interval and 10% in the second: S = 0.5 and r = 0.4.
# So 100 x 0.1 + 100 x 0.2 = 30 were due in the third.
STUDY = "110000 20;\n100100 10;\n100000 70;\n001100 20;\n001000 80;\n000010 100;\n"
RECOVERIES = ["--data-type", "recoveries"]


@pytest.mark.parametrize("command", [["fit", "--phi", "~1"], ["gof", "--only", "cjs"], ["inspect"]])
def test_the_warning_names_the_studys_own_intervals(run_json, file, command):
    warnings = run_json(*command, file(STUDY), *RECOVERIES, "--intervals", "0.5,2")["warnings"]
    assert sum("about 30 were due" in each and '--intervals "0.5,2,0"' in each for each in warnings) == 1


def test_following_it_gives_the_true_rates(run_json, file):
    fit = run_json("fit", file(STUDY), *RECOVERIES, "--phi", "~1", "--intervals", "1,1,0")
    assert [each["estimate"] for each in fit["models"][0]["estimates"]] == pytest.approx([0.5, 0.4], abs=1e-4)
    assert not any("found dead" in each for each in fit["warnings"])


def test_it_goes_with_the_last_occasion_and_otherwise_names_the_files_intervals(file):
    histories = ucarepy.read(file(STUDY), data_type="recoveries")
    assert histories.drop_occasions([3]).origin.warnings == ()
    assert '--intervals "1,1,0"' in histories.drop_occasions([1]).origin.warnings[0]


@pytest.mark.parametrize("study", [STUDY + "000011 1;", "110000 1;\n100000 50;\n001000 50;\n000010 50;"])
def test_there_is_none_if_a_death_was_found_or_few_were_due(file, study):
    assert ucarepy.read(file(study), data_type="recoveries").origin.warnings == ()
