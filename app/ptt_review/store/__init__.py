"""Storage: the SQL tables and the folder of files."""
