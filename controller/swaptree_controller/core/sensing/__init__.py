"""Stage 1: what is plugged in where, and does it work?"""
