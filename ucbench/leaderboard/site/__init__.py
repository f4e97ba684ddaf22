"""What the boards' site computes, beyond the tables that the terminal shows too."""
