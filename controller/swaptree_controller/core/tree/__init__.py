"""Stage 2: which tree should forward, and with which swaps?"""
