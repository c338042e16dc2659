"""Score and search the ways to mend a tree, one failure at a time.

Without a node v, its tree falls into *pieces*: one below each child, and one above. Without an edge
it falls into two. A *join* is an edge between two pieces, and its ends are *ports*. The pieces that
joins connect form a *group*, which is one component of what is left. A join is *barred* if it
shares a risk with a lost tree edge.

A *set* connects a group's pieces, with no cycle and with as few barred joins as can be.
"""
