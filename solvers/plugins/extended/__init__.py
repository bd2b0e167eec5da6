"""Solutions and bounds for a model with added linear rows. Nothing here knows of Pyomo."""
