"""Mend a tree that has lost a node.

Without the node v, its tree falls into *pieces*: one below each child, and one above. A *join* is
an edge between two pieces, and its ends are *ports*. The pieces that joins connect form a *group*,
which is one component of G − v. A join is *barred* if it shares a risk with a tree edge of v.

A *set* connects a group's pieces, with no cycle and with as few barred joins as can be.
"""
