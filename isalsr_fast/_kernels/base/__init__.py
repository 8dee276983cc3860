"""How kernels are compiled and cached, and the pieces that all of them use."""
