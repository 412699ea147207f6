"""What can be proved: the four theorems, brackets on δ_s, and the Donoho–Tanner curve."""
