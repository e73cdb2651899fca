"""The default search: colonies that anneal their orders by short steps."""
