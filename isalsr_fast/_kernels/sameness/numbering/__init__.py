"""The canonical numbering and the keys made from it. Frozen: users store the results.

The aim is an order of a DAG's nodes that depends on its structure alone.

Terms
-----
colour
    A hash of all that surrounds a node. Nodes that could trade places always share one.
cell
    The nodes of one colour.
arc
    An edge between two nodes that are not variables. Colours flow along arcs, both ways.
stretch
    A part order[start:end] of the numbering. A *segment* is a stretch that `components` divides.
certificate
    A stretch written out in full, as 32-bit words. A key is the hash of the whole DAG's.
core
    A connected stretch in which every node shares its colour with another.

Example
-------
Take sin(2*x) + sin(3*x) + cos(x), and let values not count.

1. `colours`: the sum and the cosine end with colours of their own. The two constants share one,
   and so do the two products and the two sines. Had all differed, sorting would end the work.
2. `components`: the sum and the cosine come first. Without them the rest falls apart into two
   components, each a constant, a product and a sine. Within one, all colours differ, so sorting
   by colour orders it.
3. `certificates`: the two components are written out, and sorted by that. Their certificates are
   equal, so either order gives the same key, and the DAG has 2 automorphisms.
4. `cores` is not needed. It would be for a*b + b*c + c*a with three constants: all constants look
   alike, all products too, and they hang together. It then singles out each constant in turn,
   refines again, and keeps the order with the least certificate.

docs/algorithms.md, "The canonical numbering", proves each step under the name of its module.
"""
