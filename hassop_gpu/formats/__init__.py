"""The readers and writers of every file format: problems, orders, plans, batches and stacks."""
