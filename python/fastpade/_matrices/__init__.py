"""What `A` can be, behind one interface; its balancing, and its eigenvalues with their errors."""
