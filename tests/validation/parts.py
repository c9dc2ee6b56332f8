"""Run the parts of a validation that the command line names, or all of them."""

import sys
from concurrent.futures import ProcessPoolExecutor


def run_parts(parts):
    with ProcessPoolExecutor() as executor:
        for name in sys.argv[1:] or parts:
            parts[name](executor)
