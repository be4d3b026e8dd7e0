"""Questions about plans: samples to test them on, rivals, failures, and tables of many runs."""
