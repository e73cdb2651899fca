"""What every part of the solver needs while it runs: clocks, interrupts and the pool of threads."""
