"""What the likelihood models share: bounds, fitting, standard errors and filters."""
