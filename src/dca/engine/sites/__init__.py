"""Which nodes to open, when their number is limited or each costs something."""
