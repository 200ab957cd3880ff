"""What is kept: the SQL tables and the folder of files."""
