"""Any spreadsheet or text table, to checked cells. Nothing here knows a plan."""
