"""Work on files where they lie, with no server and no database."""
