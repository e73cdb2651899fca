"""The measurements of `hassop bench`, which compare the back ends on the user's problems or on generated ones.

`backends` chooses what is compared. `equal_cost` measures the main table, `batches` the rates on many small problems,
and `details` the tables that `--full` adds. Each function that ends in `_rows` measures one table, and yields its rows
as they are measured.
"""
