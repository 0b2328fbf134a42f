"""What the tests share: bodies, independent answers, and a stand-in for a GPU."""
