"""What the viewer draws: windows of signal, their scales, and the night at a glance."""
