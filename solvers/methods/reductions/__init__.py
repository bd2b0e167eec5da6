"""Objectives that are solved by stating other problems, and mapping their answers back."""
