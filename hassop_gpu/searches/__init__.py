"""The host's side of each search. It lays out the search's block, plans its rounds and reads their reports."""
