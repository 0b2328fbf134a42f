"""How a command tells how it went: its exit statuses, and its messages on standard error."""

import sys

SUCCESS = 0
CHECK_FAILED = 1
# A user's mistake gets the status that argparse gives to a wrong option.
MISTAKE = 2
# These are 128 plus the numbers of SIGINT and SIGPIPE, as a shell reports a process that those signals end.
INTERRUPTED = 130
BROKEN_PIPE = 141


def tell(kind: str, message: object) -> None:
    """Print a message of the kind "error" or "warning", on one line even if it has several."""
    print(f"beleggia: {kind}:", *str(message).splitlines(), file=sys.stderr)
