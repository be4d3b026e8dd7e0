"""The game's whole program, for users who want to read it, add to it or solve it elsewhere."""
