"""Figures, tables and the papers' printed values: what the notebooks show."""
