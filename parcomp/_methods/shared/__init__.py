"""What more than one rule or codec is built from. Nothing here imports a rule or a codec."""
