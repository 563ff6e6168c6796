"""Shows a result to a person: as words, plots and pages."""
