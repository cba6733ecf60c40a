"""Tables of numbers from CSV files and Excel workbooks.

One reader serves every kind of table:

    file -> sheets of `Rows` (sheets, rows, workbook) -> `DataTable` (layout) -> numbers in SI (cells)

A kind of table adds only a `Chooser`, which says what its header names and picks its columns. There are
three: `history`, `readings`, and the laboratory's in `studies/lab/columns.py`. The first two share
`choice`, which sees that no column is taken over another in silence, `instruments` and `long_tables`.
"""
