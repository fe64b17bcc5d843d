"""What is minimised: kernels, and energies behind the `Energy` seam."""
