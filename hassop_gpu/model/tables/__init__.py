"""The one interpreter of tables, for CSV files, workbooks and data frames alike."""
