"""What every part of the host needs: the clock, limits, signals, threads and the compiler."""
