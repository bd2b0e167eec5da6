"""The Pyomo models of an instance."""
