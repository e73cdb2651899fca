"""The search with time windows and loads. Each ant holds a whole order, and anneals it by single moves."""
