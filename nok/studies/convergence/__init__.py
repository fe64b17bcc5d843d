"""`kind: convergence`: errors and rates under refinement."""
