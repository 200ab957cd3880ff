"""The parts of the EDF and BDF reader. `ptt_review.formats.recording` puts them together."""
