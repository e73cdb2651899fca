"""From a problem to arrays: rules, neighbours, integer costs, duals and a first order."""
