"""From density to potential: FFTs for the exact Laplacian, and for a stencil MLMG or a direct solver too."""
