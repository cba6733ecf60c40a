"""Results on disk, and pictures of them."""
