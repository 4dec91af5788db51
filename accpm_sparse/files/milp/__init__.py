"""What the MPS and LP formats share: the parsed model, its logical constraints, and portable names."""
