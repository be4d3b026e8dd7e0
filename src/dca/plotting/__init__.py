"""Pictures of results. Each function draws on `ax`, or on a new figure, and returns the Axes.

They need matplotlib, which is imported at the first call.
"""

from dca.plotting.charts import plot_frontier, plot_losses, plot_progress
from dca.plotting.pictures import plot_allocation, plot_attack, plot_shortfall
from dca.plotting.plans import plot_comparison, plot_exceedance, plot_tradeoff
from dca.plotting.sweep_chart import plot_sweep

__all__ = [
    "plot_allocation",
    "plot_attack",
    "plot_comparison",
    "plot_exceedance",
    "plot_frontier",
    "plot_losses",
    "plot_progress",
    "plot_shortfall",
    "plot_sweep",
    "plot_tradeoff",
]
