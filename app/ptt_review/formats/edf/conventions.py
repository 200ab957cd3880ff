"""The conventions by which our writer and reader store what EDF+ has no field for."""

from datetime import date

# Words in the header's recording field.
EQUIPMENT = "ptt-review"
TIME_UNKNOWN = "time-unknown"
# A de-identified file has no dates. It states the age, as in "age-6", or only that it is a child's.
AGE_PREFIX = "age-"
CHILD = "age-under-18"

# The date that EDF+ prescribes for an anonymised file.
ANONYMOUS_DATE = date(1985, 1, 1)

# The annotation over filler where nothing was recorded. MNE uses and honours the same text.
GAP_TEXT = "BAD_ACQ_SKIP"

# The prefiltering field of a signal whose lowest digital value stands for "no value".
MISSING_NOTE = "digital minimum = no value"

# This starts an annotation that continues the text of the previous one.
CONTINUATION = "…"
