"""The method `mip`: HiGHS on the compact model. It shares no bounding code with `exact`."""
