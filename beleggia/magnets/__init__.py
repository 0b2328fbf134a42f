"""`Magnets`: bodies and cells that each have a given magnetization, with their fields, energy and forces.

magnets.py has the public class, which checks each request. A set of magnets consists of parts (parts/), which an
assembly (assembly.py) turns into charge distributions in one frame. fields.py and means.py compute from those.
operator/ plans the same results for any M, and cell_sample.py picks the cells on which a plan measures its error.
"""
