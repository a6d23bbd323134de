"""What every layer shares: input checks, signals, grids, results and parallel runs."""
