"""Users' formulas: parsed once into a graph, differentiated exactly, and evaluated on arrays."""
