"""The Eurocode limit state at any number of situations, and its numbers for other programs."""

import re
from pathlib import Path

import numpy as np

import riskopt as ro
from benchmarks.harness import SCENARIOS

FILE = SCENARIOS / "eurocode-load-factors.toml"
_LEAVES = 54  # materials, loads and shares of self-weight


def scenario(folder: Path, situations: int) -> Path:
    """A file that assesses the code, with enough steps in the load ratio for so many situations, all different."""
    text = FILE.read_text(encoding="utf-8").partition("[analyses.published]")[0]
    path = folder / f"eurocode-{situations}.toml"
    path.write_text(re.sub(r"steps = 10", f"steps = {-(-situations // _LEAVES)}", text), encoding="utf-8")
    return path


def numbers(assessment) -> dict[str, np.ndarray]:
    """Each situation's states and design."""
    table = assessment.to_frame()
    return {
        name: table[name].to_numpy()
        for name in ["p", "a_G", "a_Q", "mean_XR", "V_XR", "V_R", "V_GS", "mean_XQ", "V_XQ", "V_Q"]
    }


def today():
    """The assessment of the 540 situations."""
    return ro.run(FILE, only="today")["today"]


def moments(row: dict[str, float]) -> dict[str, tuple[str, float, float]]:
    """The family, the mean and the standard deviation of each variable."""
    return {
        "XR": ("lognormal", row["mean_XR"], row["mean_XR"] * row["V_XR"]),
        "R": ("lognormal", 1.0, row["V_R"]),
        "GS": ("normal", 1.0, row["V_GS"]),
        "GP": ("normal", 1.0, 0.10),
        "XQ": ("lognormal", row["mean_XQ"], row["mean_XQ"] * row["V_XQ"]),
        "Q": ("gumbel", 1.0, row["V_Q"]),
    }


def margin(row: dict[str, float]):
    """The limit state as a Python function."""
    p, a_G, a_Q = row["p"], row["a_G"], row["a_Q"]
    return lambda XR, R, GS, GP, XQ, Q: p * XR * R - (1 - a_Q) * (a_G * GS + (1 - a_G) * GP) - a_Q * XQ * Q
