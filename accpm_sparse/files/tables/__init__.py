"""CSV tables as spreadsheets save them: GAP and telecom instances, and solutions."""
