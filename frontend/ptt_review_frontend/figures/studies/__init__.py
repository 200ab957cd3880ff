"""The figures of the four papers, drawn from the tables of a report."""
