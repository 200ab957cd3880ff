"""The parts of the EDF and BDF reader. `opening.py` puts them together."""
