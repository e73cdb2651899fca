"""HAS-SOP as published: construction, the lpp-3-exchange with labeling, and the two pheromone rules."""
