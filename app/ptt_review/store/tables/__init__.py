"""The SQL tables, by subject. Any change to a column needs a migration.

What is inside a JSON or binary column is stored too, and rows of earlier releases stay as they
were written. So a new setting, field or array needs a default where it is read; renaming or
removing one, or changing the shape of `SegmentRow.curves`, needs a migration that rewrites rows.
"""
