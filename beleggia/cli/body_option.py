"""Read the BODY that a command was given, which is a file's name or a shape such as "box:1,2,3"."""

from argparse import Namespace

from ..bodies.body import Body
from ..reading.bodies import BodyOptions
from ..reading.names import body_named


def body_of(name: str, options: Namespace) -> Body:
    """Read the body as --scale, --region, --threshold and --repair say."""
    return body_named(name, BodyOptions(options.scale, options.region, options.threshold, options.repair))
