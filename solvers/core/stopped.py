"""How deep loops tell their method that the run is over."""


class Stopped(Exception):
    """The run had to stop before a step was complete."""
