"""The short help, and the way from it to every option."""

import click
import pytest

from ucarepy.cli.main import COMMANDS, main


def test_the_help_of_gof_fits_one_screen(run):
    lines = run("gof", "--help", env={"COLUMNS": "80"}).stdout.splitlines()
    assert len(lines) <= 24
    assert max(map(len, lines)) <= 80
    assert lines[-1].endswith("ucarepy gof --help-all")


@pytest.mark.parametrize("name", COMMANDS)
def test_every_option_is_at_most_one_step_away(run, name):
    shown = run(name, "--help").stdout
    if shown.endswith("--help-all\n"):
        assert "--reverse" not in shown
        shown = run(name, "--help-all").stdout
    for option in main.get_command(click.Context(main), name).params:
        if isinstance(option, click.Option) and not option.hidden:
            assert option.opts[-1] in shown.split()
