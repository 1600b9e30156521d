"""A user's Python model: two workers against one, and the calls of FORM's search against those of OpenTURNS."""

import time

import numpy as np

import riskopt as ro
from benchmarks import eurocode, peers
from benchmarks.harness import Ratio, seconds

_CALL = 0.03  # seconds of a processor


def slow_margin(R, G, Q, a):
    """It keeps a processor busy, as a solver would. Two workers that sleep would need no second core."""
    end = time.process_time() + _CALL
    while time.process_time() < end:
        pass
    return 3.5 * R - (1 - a) * G - a * Q


def _with_workers(count: int) -> None:
    beams = ro.StructureClass(
        states={"a": ro.Grid(0.2, 0.8, steps=4)},
        variables={
            "R": ro.Lognormal(mean=1, cov=0.15),
            "G": ro.Normal(mean=1, cov=0.1),
            "Q": ro.Gumbel(mean=1, cov=0.4),
        },
        limit_states=slow_margin,
    )
    with ro.computing(workers=count):
        ro.assess(beams)


def _calls(row: dict[str, float]) -> tuple[int, int, int, float]:
    """The true calls of one function: OpenTURNS's, ours without safeguards and with them; and the indices' distance."""
    margin, calls = eurocode.margin(row), [0]

    def counted(XR, R, GS, GP, XQ, Q):
        calls[-1] += 1
        return margin(XR, R, GS, GP, XQ, Q)

    families = {"lognormal": ro.Lognormal, "normal": ro.Normal, "gumbel": ro.Gumbel}
    variables = {name: families[kind](mean=mean, std=std) for name, (kind, mean, std) in eurocode.moments(row).items()}
    indices = [peers.openturns_index(row, counted)]
    for safeguards in (False, True):
        calls.append(0)
        model = ro.PythonModel(counted, safeguards=safeguards)
        indices.append(ro.assess(ro.StructureClass(variables=variables, limit_states=model)).index)
    return *calls, np.ptp(indices)


def measure() -> list[Ratio]:
    rows = peers.rows_of(eurocode.numbers(eurocode.today()), range(0, 540, 7))
    theirs, ours, guarded, apart = np.array([_calls(row) for row in rows]).T
    counts = (
        f"{ours.mean():.0f} calls a situation, the measuring of noise included; OpenTURNS {theirs.mean():.0f}; "
        f"more than OpenTURNS in {np.sum(ours > theirs)} of {len(rows)} situations"
    )
    one, two = (seconds(lambda count=count: _with_workers(count), 1) for count in (1, 2))
    times = f"{one:.1f} s and {two:.1f} s with the workers' start, at {1e3 * _CALL:.0f} ms a call"
    return [
        Ratio("A Python model: calls of FORM's search over OpenTURNS's", ours.sum() / theirs.sum(), None, 1, counts),
        Ratio("The same: further calls a situation for the safeguards", (guarded - ours).mean()),
        Ratio("The same: largest difference in the index", apart.max(), at_most=1e-4),
        Ratio("A slow model: times faster with two workers than with one", one / two, 1.7, note=times),
    ]
