"""What a cell or a field means, whether it comes from a file or a service."""
