"""One layer over Pyomo's solvers and CP-SAT."""
