"""Design codes: assessing them, calibrating their factors, and comparing them."""
