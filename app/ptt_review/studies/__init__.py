"""Side analyses: PTT and pressure, pressure from the pleth, aortic opening, breathing load."""
