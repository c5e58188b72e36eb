"""The responses that were paid for, as a running design sees them."""
