"""The spreadsheets that desks have: blotters and CRIF files in, results out."""
