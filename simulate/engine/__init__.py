"""Running a study: frames in batches, their tallies, and the threads or cluster behind them."""
