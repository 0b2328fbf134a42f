"""What each body of a group feels of the others, in local units and without µ0.

Distant pairs need only their multipole moments (distant.py). For close ones, the neighbours' potentials
(neighbours.py) are integrated over the body's edges and patches (load_domains.py). loads.py adds up both kinds for
each body, and tensors.py keeps every pair apart.
"""
