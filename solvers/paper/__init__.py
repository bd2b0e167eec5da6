"""Rerun every example of the paper, with its figures beside ours."""

from .findings import Example, Figure, PaperRun
from .rerun import run_examples

__all__ = ["Example", "Figure", "PaperRun", "run_examples"]
