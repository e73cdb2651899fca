"""The kinds of search. Each is a package behind the protocol in `search`."""
