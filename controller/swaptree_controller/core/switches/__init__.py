"""Stage 4: which rules does that take, and which are confirmed?"""
