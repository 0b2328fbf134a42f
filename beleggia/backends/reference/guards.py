"""The numbers that keep a division finite where its numerator vanishes too. They mirror kernels/vector.h."""

# Added to a divisor, this turns 0 / 0 into 0 and changes nothing else.
TINY = 1e-300
# This does the same for an R² of which the power 3/2 is taken, which must not underflow.
TINY_SQUARE = 1e-60
