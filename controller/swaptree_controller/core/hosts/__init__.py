"""Where is each host, and which switches must know?"""
