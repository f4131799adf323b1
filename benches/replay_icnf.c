/* Usage: PROGRAM [FILE]. Replays an iCNF file, or standard input, through any IPASIR library. For
 * each query it prints the result, 10 or 20, and the seconds since its start. */

#define _POSIX_C_SOURCE 200809L

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#include <vouchsat/ipasir.h>

static void fail(const char *cause) {
  fprintf(stderr, "error: %s\n", cause);
  exit(1);
}

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + 1e-9 * time.tv_nsec;
}

static int next_character(void) {
  int character;
  while (isspace(character = getchar_unlocked())) {
  }
  return character;
}

static int32_t literal_from(int character) {
  int sign = character == '-' ? -1 : 1;
  if (sign < 0)
    character = getchar_unlocked();
  int64_t variable = 0;
  do {
    if (!isdigit(character) || (variable = 10 * variable + character - '0') > INT32_MAX)
      fail("expected a literal");
  } while ((character = getchar_unlocked()) != EOF && !isspace(character));
  return sign * (int32_t)variable;
}

/* It reads a part of the answer, since a solver may put off work until someone does. */
static int query(void *solver) {
  int32_t last = 1;
  for (int32_t literal; (literal = literal_from(next_character())); last = literal)
    ipasir_assume(solver, literal);
  int result = ipasir_solve(solver);
  if (result == 10)
    ipasir_val(solver, last);
  else if (result == 20)
    ipasir_failed(solver, last);
  else
    fail("a query was not answered");
  return result;
}

int main(int count, char **arguments) {
  if (count > 2 || (count == 2 && !freopen(arguments[1], "r", stdin)))
    fail("expected one iCNF file that can be read");
  double start = now();
  void *solver = ipasir_init();
  for (int character; (character = next_character()) != EOF;) {
    if (character == 'c' || character == 'p') {
      while ((character = getchar_unlocked()) != '\n' && character != EOF) {
      }
    } else if (character == 'a') {
      int result = query(solver);
      printf("%d %.6f\n", result, now() - start);
      fflush(stdout);
    } else {
      ipasir_add(solver, literal_from(character));
    }
  }
  ipasir_release(solver);
  return 0;
}
