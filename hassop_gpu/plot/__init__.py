"""Pictures of a result. Each function draws on `ax`, or on a new figure, and returns the axes."""

from .history import plot_history
from .overview import save_figure, save_overview
from .pheromone import plot_pheromone
from .route import plot_route
from .schedule import plot_schedule
from .steps import plot_steps

__all__ = [
    "plot_history",
    "plot_pheromone",
    "plot_route",
    "plot_schedule",
    "plot_steps",
    "save_figure",
    "save_overview",
]
