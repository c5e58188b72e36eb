"""Many runs on a known graph: comparing walks, and checking the central limit theorem."""
