"""Rerun every example of the paper, with its figures beside ours."""

from .findings import PaperRun
from .rerun import run_examples

__all__ = ["PaperRun", "run_examples"]
