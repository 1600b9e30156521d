"""The decision tree of a class of structures, its costs, and the target indices that follow from them."""
