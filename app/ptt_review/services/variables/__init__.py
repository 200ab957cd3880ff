"""Groups and other variables of patients and nights, by which cohorts are filtered and split."""
