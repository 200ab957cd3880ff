"""Arrays in, arrays out: R waves, pulses, their pairing and the series made from them."""
