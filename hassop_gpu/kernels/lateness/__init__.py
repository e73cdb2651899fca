"""The search for lateness at a price: ants deviate along the pheromone, and descend by the 3-exchange."""
