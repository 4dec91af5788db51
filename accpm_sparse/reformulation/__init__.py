"""What is solved in a problem's place: presolve, scaling, detection, identical blocks, and the way back."""
