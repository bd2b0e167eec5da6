"""The paper's Algorithm 2 on a modeller's own DC program."""
