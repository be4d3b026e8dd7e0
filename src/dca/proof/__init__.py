"""Checks of a strategy and of a bound, which owe nothing to the code that found them."""
