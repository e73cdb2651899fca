"""The table reader, which turns rows of text cells into the `ProblemArguments` of a problem.

CSV files, sheets of a workbook, JSON records, GeoJSON and data frames all become a `Table` first, so they are all
understood in the same way. `formats/reader.py` drives the steps below for files, and `frames` does so for data frames.

1. **Cells.** A `Table` (`cells`) holds the text of each row. It remembers where each cell was in the file, so that an
   error can name it.
2. **The user's mapping.** `column_mapping` applies `--columns`. It marks each header cell that the user has named with
   its meaning, and removes the columns that are to be ignored or only copied to the output.
3. **Headings.** `headings` splits a heading such as "Predecessor IDs" into words, and says what they mean.
4. **The type of table.** `table_types.interpret` decides from the headings whether the table is a matrix or a list, and
   which list. `header_search` finds the header and cuts off titles and footnotes, `totals` drops rows of totals, and
   `coordinate_pairs` splits cells such as "50.1, 8.6" into two columns.
5. **One reader for each type** builds the arguments: `matrices`, `arc_lists`, `point_lists`, `delivery_lists` or
   `job_lists`. Further tables add to it: `rule_lists` reads precedence rules, and `shift_lists` reads working hours.
   A list's reader works on `Columns` (`columns`), from which it *takes* each column that it understands. `numbers`
   parses the cells.
6. **Optional columns.** Families, times, loads and prices of lateness are read only on request (`optional_columns`).
   `time_columns` finds the columns of times, `clock_times` recognises times of day and windows, `days` puts them on
   the right day, and `time_cells` converts them to one unit.
7. **Columns that are left.** `unused_columns` refuses any column that no reader took and that could change the answer.

The caller then adds its other arguments to these, which are checked as a whole and become a `Problem`.

One rule explains most of this code: a table is never silently read as a different problem from the one that was meant.
Where it has several readings, the reader raises an `InputError` that names the cell, and the flag that settles the
question. That flag is `--columns`, or else `--assume` (see `model/assumptions.py`).
"""
