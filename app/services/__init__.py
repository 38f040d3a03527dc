"""One module for each kind of run: a pure function from request to result."""
