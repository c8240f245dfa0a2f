"""How many replicates, draws and paths a run of the book makes."""

from typing import NamedTuple


class Profile(NamedTuple):
    replicates: int
    paths: int
    excess_paths: int
    draws: int


PROFILES = {"quick": Profile(50, 200, 300, 200), "paper": Profile(5000, 5000, 10_000, 1000)}
