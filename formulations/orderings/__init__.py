"""Models of the repairman and of graph search."""
