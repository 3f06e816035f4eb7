"""From density to potential: an FFT on the root, and MLMG or a direct solver on refined levels."""
