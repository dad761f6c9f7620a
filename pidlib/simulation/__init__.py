"""The two simulators: linear loops with exact delays, and the sample-by-sample loop."""
