"""From what users pass to the checked arrays that a network or a game holds."""
