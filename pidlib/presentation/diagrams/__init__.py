"""Block diagrams, flow charts and rigs, drawn with Schemdraw."""
