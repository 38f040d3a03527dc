"""One file a model: its parameters, bounds, starting points and recursion."""
