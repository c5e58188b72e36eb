"""What a report says. The code below it passes only facts and codes."""
