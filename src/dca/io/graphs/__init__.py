"""Graph files. networkx and SciPy read those that they read rightly."""
