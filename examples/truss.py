"""A plane truss, solved by the stiffness method, as a limit state. Run this file, or truss.toml beside it.

The truss and its numbers are invented. Units are kN and m; the design p is the area of every bar in cm².

    3-----4-----5      Loads act downwards at the three upper nodes.
    |  X  |  X  |      Both panels have both diagonals, so the forces do not follow from statics alone.
    0-----1-----2      Node 0 is pinned, and node 2 rolls.
"""

import numpy as np

CHORDS = [(0, 1), (1, 2), (3, 4), (4, 5)]
WEB = [(0, 3), (1, 4), (2, 5), (0, 4), (1, 3), (1, 5), (2, 4)]
FREE = [2, 3, 4, 6, 7, 8, 9, 10, 11]  # node n moves along the degrees of freedom 2n and 2n + 1


def solve(span, depth, chord_stiffness, web_stiffness, load):
    """The force in every bar, chords first, and the deflection at midspan. A stiffness is EA."""
    nodes = np.array([(x, y) for y in (0, depth) for x in (0, span / 2, span)])
    stretch, lengths = np.zeros((len(CHORDS + WEB), 12)), np.zeros(len(CHORDS + WEB))
    for bar, (start, end) in enumerate(CHORDS + WEB):
        lengths[bar] = np.hypot(*(nodes[end] - nodes[start]))
        cosines = (nodes[end] - nodes[start]) / lengths[bar]
        stretch[bar, 2 * start : 2 * start + 2], stretch[bar, 2 * end : 2 * end + 2] = -cosines, cosines
    springs = np.repeat([chord_stiffness, web_stiffness], [len(CHORDS), len(WEB)]) / lengths
    stiffness = stretch.T @ (springs[:, None] * stretch)
    forces, moves = np.zeros(12), np.zeros(12)
    forces[[7, 9, 11]] = -load * np.array([0.25, 0.5, 0.25])
    moves[FREE] = np.linalg.solve(stiffness[np.ix_(FREE, FREE)], forces[FREE])
    return springs * (stretch @ moves), -moves[3]


def margin(p, fy, E_chord, E_web, G, Q, span, depth):
    """The yield force less the largest force in any bar. The bars are braced against buckling."""
    area = 1e-4 * p
    forces, _ = solve(span, depth, E_chord * area, E_web * area, (G + Q) * span)
    return fy * area - np.abs(forces).max()


if __name__ == "__main__":
    import riskopt as ro

    trusses = ro.StructureClass(
        constants={"depth": 2.0},
        states={"span": ro.Values([8, 12])},
        variables={
            "fy": ro.Lognormal(mean=400e3, cov=0.07),
            "E_chord": ro.Lognormal(mean=210e6, cov=0.05),
            "E_web": ro.Lognormal(mean=210e6, cov=0.05),
            "G": ro.Normal(mean=10, cov=0.1),
            "Q": ro.Gumbel(mean=8, cov=0.4),
        },
        limit_states=margin,
    )
    for method in ("form", "sorm"):
        result = ro.assess(trusses, "0.45 * span", method=method)
        print(f"{method}: mean index {result.index:.2f}, calls {result.calls}")
    print(ro.design(trusses, 4.2).to_frame()[["span", "p", "beta"]].round(2).to_string(index=False))
