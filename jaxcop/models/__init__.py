"""The kinds of dependence model behind one protocol, so that no procedure branches on them."""
