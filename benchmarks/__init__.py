"""Speed targets, each measured as a ratio in one run. `make bench` runs them."""
