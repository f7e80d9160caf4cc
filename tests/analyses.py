"""One small analysis for each technique, which several test files run."""

from support import survey

DATA = survey(400, 6, categories=5)
XS, YS = ["q0", "q1", "q2"], ["q3", "q4", "q5"]
X, Y = DATA[XS], DATA[YS]
