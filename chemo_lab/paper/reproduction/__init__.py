"""The reproduction report: what it runs, what it judges, and how it shows the verdicts.

`study` runs the paper's experiments, and `verdicts` holds the rules. They are put to three
questions, whose answers are counted apart.

- `setup`: have we posed the paper's problem? No estimate enters these checks.
- `results`: does our number match the published one?
- `claims`: is what the paper says true of our runs?
"""
