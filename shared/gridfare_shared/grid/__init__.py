"""The one grid model, its validation and its network equations. No files, no frameworks."""
