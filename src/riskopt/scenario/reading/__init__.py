"""One reader for every table that a user brings."""
