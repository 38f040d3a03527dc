"""HTTP: routes, problems, keys, limits and pages."""
