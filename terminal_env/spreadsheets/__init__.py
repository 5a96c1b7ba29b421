"""Reading tables from users' CSV files, workbooks and web pages. It knows nothing of terminals.

It takes files as people save them:

- Types: CSV, xlsx, xls, ods, and tables in HTML, Excel's XML or N4's XML. The visible sheet with the right
  headers is found.
- Encodings: UTF-8, UTF-16 and Windows code pages. Names in the other files tell pages apart, and a mere
  guess is a warning.
- Separators: commas, semicolons, tabs, bars or spaces, a `sep=` line, and any line ends.
- Numbers: 12.5 or 12,5, with or without a thousands mark.
- Dates: in any usual order, with month names, a 12-hour clock or a zone, and such as 24-10-02 0533 or
  20241002053300. If a spreadsheet has swapped day and month, so that a list falls into days a month apart,
  they are swapped back, with a warning.
- Layout: title rows, empty rows, repeated headers, totals, subtotals and extra columns. A merged cell counts
  in each of its rows. Hidden rows are read, with a warning.
- Headers: in any case, with spaces or underscores.

Where a file could mean two things, reading stops and says how to settle it:

- 1,200 in a comma-separated file or 1.200 in a semicolon-separated one, unless other cells settle the mark.
- Dates with two plausible readings that differ. A reading that spreads them over a year is not plausible,
  nor is one with gaps of over a week beside one without.
- Two columns with one header, or two sheets that both fit.
- A formula that was never calculated, in an xlsx cell that is read.
- A zone's name with several meanings.
"""
