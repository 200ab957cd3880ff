"""Running the side studies on stored recordings, and keeping the pressure models they fit."""
