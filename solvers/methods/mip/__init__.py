"""The method `mip`: HiGHS on `mip_model`. It shares no bounding code with `exact`."""
