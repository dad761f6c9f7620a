"""From experiments and detailed models to the few numbers that a tuning rule needs."""
