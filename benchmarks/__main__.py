"""Print the benchmarks as a Markdown table. The exit code is 1 if a goal is missed."""

import sys
from importlib import import_module

MODULES = (
    "form",
    "scale",
    "studies",
    "timber",
    "methods",
    "full",
    "lifetime",
    "design_variables",
    "models",
    "surrogate",
    "extremes",
    "specimens",
    "workbench",
)

print("| Measure | Value | Goal | Raw figures |\n| --- | --- | --- | --- |")
missed = False
for name in sys.argv[1:] or MODULES:
    for ratio in import_module(f"benchmarks.{name}").measure():
        print(ratio, flush=True)
        missed |= not ratio.met
sys.exit(missed)
