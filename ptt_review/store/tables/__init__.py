"""The SQL tables, by subject. Any change here needs a migration."""
