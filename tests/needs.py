"""Skipping for tests that need something this machine may lack."""

import os

import pytest


def need(available, reason):
    """Skip the test unless `available`. CI installs everything, so there it fails instead."""
    if available:
        return
    if os.environ.get("CI"):
        pytest.fail(f"CI must provide this: {reason}")
    pytest.skip(reason)
