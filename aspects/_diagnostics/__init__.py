"""The questions that are asked of every fit, and the warnings that their answers give."""
