"""Stability, margins and interaction, with the delay kept exact."""
