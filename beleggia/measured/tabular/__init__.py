"""These modules turn a file's text into a `RawTable`: titled columns, and rows whose entries are still text.

- `workbook` turns a sheet of an .xlsx file into text, so that one path reads both.
- `notation` says what text is a number, with decimal points or commas.
- `text_rows` finds the delimiter, and cuts lines into entries.
- `column_titles` reads a title such as "H (Oe)" as a role and a unit.
- `raw_table` holds the result.
- `plain_table` finds the titles and the rows of a table that has no instrument's layout.
- `summaries` takes out rows such as "Total".

Another wording of a title goes into `column_titles.NAME_PATTERNS`, another mark for a missing value into
`notation.MISSING`, another delimiter into `text_rows.DELIMITERS`, and another word for "Mean" into
`summaries.STATISTICS`. But where an instrument lists its own names for a role, the wording goes into its
`names_by_role`. A wording that marks a field as the applied one also goes into `Column.is_called_applied`.
"""
