"""Methods that prove a bound: HiGHS on the compact model, and the Lagrangian branch and bound."""
