"""What each body of a group feels of the others, in local units and without µ0.

Distant pairs need only their multipole moments (distant.py). For close ones, the neighbours' potentials
(neighbours.py) are integrated over the body's edges and patches (load_domains.py). loads.py adds up both kinds for
each body, and tensors.py keeps every pair apart.

- A *load* is an integral over one body of the others' field, such as the force. `Load` says how to add one.
- An *item* is a flat face or a whole curved surface. A body has items of one of these two sorts only.
- A *domain* is one edge, rim or patch. A *kind* of domain is one `Domains`, such as the edges of all flat faces.
- A *target* is one integral to be taken: a body, with a list of the neighbours that it sees.
- An *owner* is what something counts toward. It is a body, until neighbours.py hands the domains to their targets.
- A *channel* is one density on a surface: the charge M·n, or for the tensor each component of n.
- *Charges* are stored over 4π, as they occur in a potential. So 4π times an item's `unit_charges` is its area.
"""
