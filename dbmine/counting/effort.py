"""The tally of passes and requests that every counter adds to."""

from dataclasses import dataclass


@dataclass
class Effort:
    """What counting took, for the run's summary."""

    passes: int = 0
    largest_pass_words: int = 0
    pair_requests: int = 0
    # Itemsets of three or more.
    triple_requests: int = 0

    def add_pass(self, words: int) -> None:
        """Record one pass that held `words` counters."""
        self.passes += 1
        self.largest_pass_words = max(self.largest_pass_words, words)
