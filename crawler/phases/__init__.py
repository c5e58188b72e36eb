"""Later phases: what is too dear to learn of every account, and is learnt of a subsample."""
