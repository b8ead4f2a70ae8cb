"""From a belief to a regulation: decision rules, the recommendation and the value of information."""
