"""Where the pages of a directory come from: they are bought, read from a list, or counted out.

A design asks for the page after a position, and does not know which it is.
"""
