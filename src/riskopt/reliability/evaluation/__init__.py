"""Where a user's Python model runs, and how its finished evaluations are kept."""
