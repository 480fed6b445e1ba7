"""A fit, and what follows from it: diagnostics, synergies, predictions, and demand as a function of prices."""
