/* Finds how many colours the Groetzsch graph needs, by forbidding one more in each query.
 *
 *     cc colouring.c $(pkg-config --cflags --libs vouchsat-ipasir) */

#include <stdio.h>
#include <vouchsat/ipasir.h>

enum { VERTICES = 11, COLOURS = 6 };

static int has(int vertex, int colour) { return 1 + vertex * COLOURS + colour; }
static int allowed(int colour) { return has(VERTICES, colour); }

static void add_binary(void *solver, int first, int second) {
  ipasir_add(solver, first);
  ipasir_add(solver, second);
  ipasir_add(solver, 0);
}

static void add_edge(void *solver, int from, int to) {
  for (int colour = 0; colour < COLOURS; colour++)
    add_binary(solver, -has(from, colour), -has(to, colour));
}

int main(void) {
  void *solver = ipasir_init();
  for (int vertex = 0; vertex < VERTICES; vertex++) {
    for (int colour = 0; colour < COLOURS; colour++)
      ipasir_add(solver, has(vertex, colour));
    ipasir_add(solver, 0);
    for (int colour = 0; colour < COLOURS; colour++)
      add_binary(solver, -has(vertex, colour), allowed(colour));
  }
  /* A cycle of five, a twin of each of its vertices, and a hub for the twins. */
  for (int vertex = 0; vertex < 5; vertex++) {
    add_edge(solver, vertex, (vertex + 1) % 5);
    add_edge(solver, 5 + vertex, (vertex + 1) % 5);
    add_edge(solver, 5 + vertex, (vertex + 4) % 5);
    add_edge(solver, 5 + vertex, 10);
  }

  int colours = COLOURS + 1, result;
  do {
    colours--;
    for (int colour = colours; colour < COLOURS; colour++)
      ipasir_assume(solver, -allowed(colour));
  } while ((result = ipasir_solve(solver)) == 10);
  if (result == 20)
    printf("%d colours do, and %d do not: certificate %s\n", colours + 1, colours,
           vouchsat_certificate(solver));
  ipasir_release(solver);
  return result != 20;
}
