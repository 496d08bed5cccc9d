"""The paper's family of links: nested lattice codes, and the searches that decode them."""
