"""Users' tables: from a spreadsheet file to checked numbers."""
