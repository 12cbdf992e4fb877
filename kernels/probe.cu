// The smallest kernel there is. If it runs, the compiler, the driver and the card work together.

__global__ void probe(int* answer) { *answer = 1; }
