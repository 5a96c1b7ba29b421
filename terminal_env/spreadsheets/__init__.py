"""Reading tables from users' CSV files, workbooks and web pages. It knows nothing of terminals."""
