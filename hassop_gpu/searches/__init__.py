"""The host's side of each search. It lays out the search's block, plans its rounds and reads their reports.

Begin with `kind`, the protocol by which a run sets a search up, and `search`, the base class that plans rounds and
checks reports. Each family of kernels then has a package or module of the same name here. `temperature` has the cooling
schedules, and `trials` has the restarts. The annealing and the time window search share those two.
"""
