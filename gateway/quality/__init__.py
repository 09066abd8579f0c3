"""Pure: how well charging sessions were served."""
