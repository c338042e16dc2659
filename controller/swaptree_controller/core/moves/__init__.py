"""Stage 3: what is each switch's next safe step?"""
