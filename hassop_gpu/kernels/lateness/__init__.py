"""The search for lateness at a price: ants perturb their orders, and descend by the 3-exchange."""
