"""`python -m ucarepy`."""

from ucarepy.cli.main import run

if __name__ == "__main__":
    run()
