"""Where the parameters' values come from.

The published values were taken from open re-implementations of these models, not from the
journals' own tables. ``CALIBRATED`` marks a value that was chosen or fitted here.
"""

ALBANESE = "Albanese 2016"
URSINO = "Ursino 1998"
MAGOSSO = "Ursino and Magosso 2002"
SPENCER = "Spencer 1979"
STERGIOPULOS = "Stergiopulos 1996"
SMITH = "Smith 2004"
ADAN = "ADAN-86 model"
LAUDENZI = "Laudenzi et al. model"
WHITTLE = "Whittle et al. model"
CALIBRATED = "calibrated"
