"""From costs to a target and to partial factors, with Python objects alone. It writes a report into this folder."""

import riskopt as ro

buildings = ro.StructureClass(
    states={
        "material": ro.Branches({"steel": {"weight": 2, "V_R": 0.07}, "timber": {"weight": 1, "V_R": 0.2}}),
        "a": ro.Grid(0.2, 0.8, steps=7),  # the variable load's share
        "H": ro.Uniform(1, 4),
    },
    variables={
        "X": ro.Lognormal(mean=1, cov=0.1),
        "R": ro.Lognormal(mean=1, cov="V_R", fractile=0.05),
        "G": ro.Normal(mean=1, cov=0.1),
        "Q": ro.Gumbel(mean=1, cov=0.4, period=1, fractile=0.98),
    },
    limit_states="p * X * R - (1 - a) * G - a * Q",
    costs=ro.Costs(construction="1 + 0.005 * p", failure="H", interest=0.03, obsolescence=0.02),
    sampling=ro.Sampling(points=512),
)
code = ro.Code(
    "gamma_M / R_k * (gamma_G * (1 - a) + gamma_Q * a * Q_k)",
    factors={"gamma_M": ro.Factor(1.2, per="material"), "gamma_G": 1.35, "gamma_Q": 1.5},
)

target = ro.optimal_target(buildings)
factors = ro.calibrate(buildings, code, free=["gamma_M", "gamma_Q"], target=target)
print(f"The yearly target is {target.beta:.2f}.")
print(factors.to_frame().round(2))
print("The report is", ro.write_report({"target": target, "factors": factors}, "buildings-results"))
