"""Work shared among processes gives what one process gives."""

import json
import subprocess
import sys

import pytest

import riskopt as ro
from riskopt.cores import available

SCRIPT = """
import os
from riskopt.cores import forking, side_by_side

parent = os.getpid()

def dies():
    return "done again" if os.getpid() == parent else os._exit(1)

def fails(text):
    raise ValueError(text)

with forking():
    with side_by_side([os.getpid, os.getpid, dies, lambda: 3, lambda: 4]) as jobs:
        first, second, *rest = (job() for job in jobs)
    print(first != second, *rest)
    try:
        with side_by_side([lambda: fails("first"), lambda: fails("second")]) as jobs:
            [job() for job in jobs]
    except ValueError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux" or available() < 2, reason="forking needs Linux and two cores")
def test_a_copy_that_dies_or_fails_loses_nothing():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True, check=True)
    assert done.stdout.splitlines() == ["True done again 3 4", "first"]


def test_the_command_agrees_with_the_library_to_the_last_digit(beams):
    file = beams(
        (
            "{ from = 0.2, to = 0.8, steps = 3 }",
            '{ dist = "uniform", lower = 0.2, upper = 0.8 }\n[sampling]\npoints = 1300',
        )
    )
    done = subprocess.run(
        [sys.executable, "-m", "riskopt", "run", file, "--json", "--out", "o"], capture_output=True, check=True
    )
    assert json.loads(done.stdout) == ro.run(file).to_dict()
