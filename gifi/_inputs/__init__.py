"""From what a technique is given to what the engine needs."""
